from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from myosynth.api import Name, as_path, chosen
from myosynth.common.errors import UserError
from myosynth.recordings.reading import read_recording
from myosynth.recordings.reading.current_file import plain
from myosynth.recordings.reading_hints import DecimalMark, Hints, TimeUnit
from myosynth.recordings.recording import Recording as Recording


def read(
    path: Name,
    *,
    rate_hz: float | None = None,
    time_column: str | int | None = None,
    time_unit: Literal["s", "ms", "us", "ns"] | None = None,
    label_column: str | int | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    skip_damaged: bool = False,
    rename: Mapping[str, str] | Mapping[int, str] | str | None = None,
    part: str | int | None = None,
) -> Recording:
    """Any supported recording. The keywords are for what the file itself does not say."""
    hints = Hints(
        rate_hz,
        None if time_column is None else str(time_column),
        chosen("time_unit", time_unit, TimeUnit) if time_unit else None,
        None if label_column is None else str(label_column),
        chosen("decimal", decimal, DecimalMark) if decimal else None,
        encoding,
        skip_damaged,
        rename,
        None if part is None else str(part),
    )
    return read_recording(as_path(path), hints)


def as_recording(source: Recording | Name) -> Recording:
    """One that was made by hand gets what reading does: checks, and names in lower case."""
    if not isinstance(source, Recording):
        return read(source)
    try:
        time_s = np.asarray_chkfinite(source.time_s, float)
        signals = {
            plain(name): np.asarray_chkfinite(each, float) for name, each in source.signals.items()
        }
        labels = None if source.labels is None else np.asarray(source.labels, str)
        columns = [*signals.values(), time_s if labels is None else labels]
        if (
            len(time_s) < 2
            or (np.diff(time_s) <= 0).any()
            or any(each.shape != time_s.shape for each in columns)
        ):
            raise ValueError("it needs two or more rising times, and as many of everything else")
    except (AttributeError, TypeError, ValueError) as error:
        raise UserError(
            f"the recording {source.name} is not usable: {error}. Give time_s, a dictionary of "
            "signals and any labels as arrays of one length, with no NaN."
        ) from error
    return replace(source, time_s=time_s, signals=signals, labels=labels)
