"""A recording in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from myosim.signals import Floats
from myosynth.common.errors import UserError

AXES = ("ax", "ay", "az")
GYRO_AXES = ("gx", "gy", "gz")
MOTION_UNITS = dict.fromkeys(AXES, "g") | dict.fromkeys(GYRO_AXES, "deg/s")

_JUMP_PERIODS = 5
_MOST_LISTED = 30


def runs(names: NDArray[np.str_]) -> list[slice]:
    """The stretches of one label or trial, leaving out those with no name."""
    changes = np.flatnonzero(names[1:] != names[:-1]) + 1
    edges = pairwise([0, *changes.tolist(), len(names)])
    return [slice(start, stop) for start, stop in edges if names[start]]


@dataclass(frozen=True, eq=False)
class Recording:
    name: str
    time_s: Floats  # strictly rising
    signals: dict[str, Floats]
    acceleration_g: Floats | None = None  # a row for each of X, Y and Z
    labels: NDArray[np.str_] | None = None
    trials: NDArray[np.str_] | None = None  # a trial is a run of one name; "" is outside any
    stated_rate_hz: float | None = None  # where the file or the user gives one
    units: dict[str, str] = field(default_factory=dict)  # of the signals whose unit is known
    rotation_dps: Floats | None = None  # like the acceleration, and only beside it

    @cached_property
    def takes(self) -> list[slice]:
        """The unbroken stretches. A jump in time starts a new one."""
        steps_s = np.diff(self.time_s)
        jumps = np.flatnonzero(steps_s > _JUMP_PERIODS * np.median(steps_s)) + 1
        return [slice(*edges) for edges in pairwise([0, *jumps.tolist(), len(self.time_s)])]

    @cached_property
    def rate_hz(self) -> float:
        if self.stated_rate_hz:
            return self.stated_rate_hz
        covered_s = sum(self.time_s[take.stop - 1] - self.time_s[take.start] for take in self.takes)
        return float(f"{(len(self.time_s) - len(self.takes)) / covered_s:.6g}")

    @property
    def seconds(self) -> float:
        return float(self.time_s[-1] - self.time_s[0]) + 1 / self.rate_hz

    @property
    def columns(self) -> dict[str, Floats]:
        return self.signals | self.motion

    @property
    def motion(self) -> dict[str, Floats]:
        parts = [each for each in (self.acceleration_g, self.rotation_dps) if each is not None]
        return dict(zip(MOTION_UNITS, chain(*parts), strict=False))

    def rows(self, kept: slice | NDArray[np.bool_]) -> "Recording":
        return Recording(
            self.name,
            self.time_s[kept],
            {name: values[kept] for name, values in self.signals.items()},
            None if self.acceleration_g is None else self.acceleration_g[:, kept],
            None if self.labels is None else self.labels[kept],
            None if self.trials is None else self.trials[kept],
            self.stated_rate_hz,
            self.units,
            None if self.rotation_dps is None else self.rotation_dps[:, kept],
        )

    def until(self, seconds: float) -> "Recording":
        """The samples up to this long after the first; at least two."""
        count = int(np.searchsorted(self.time_s, self.time_s[0] + seconds, "right"))
        return self.rows(slice(max(count, 2)))

    def channels(self, names: Sequence[str]) -> list[Floats]:
        for name in names:
            if name not in self.signals:
                raise UserError(
                    f"{self.name} has no signal column {name!r}. "
                    f"It has: {', '.join(self.signals) or 'none'}."
                )
        return [self.signals[name] for name in names]


def found_labels(*recordings: Recording) -> str:
    """For a message, in the order of their first use."""
    labelled = [each.labels for each in recordings if each.labels is not None]
    names = list({str(labels[run.start]): None for labels in labelled for run in runs(labels)})
    more = f" and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)
    return ", ".join(names[:_MOST_LISTED]) + more or "none"
