"""Signals into a board, and traces of its pins."""

from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myosim.board.pins import HIGH

Floats = NDArray[np.float64]

SUPPLY_VOLTS = 3.3


@dataclass(frozen=True)
class Signal:
    """Evenly spaced whole numbers from time 0. The last one holds for ever."""

    period_us: int
    samples: NDArray[np.int16]

    @classmethod
    def of(cls, values: Floats | list[float], period_us: int = 1000) -> "Signal":
        return cls(period_us, np.clip(np.rint(values), -32768, 32767).astype(np.int16))

    def window(self, start_us: int, end_us: int) -> tuple[int, list[int]]:
        """The index of the first sample, and enough samples to cover a span of time."""
        first = start_us // self.period_us
        indices = np.arange(first, end_us // self.period_us + 2)
        return first, self.samples.take(indices, mode="clip").tolist()


class PinTrace:
    """An output pin's mean level over time. It is 0 V until the pin is driven."""

    def __init__(self) -> None:
        self._times_us = array("q", [-(1 << 60)])
        self._levels = array("i", [0])

    def append(self, time_us: int, level: int) -> None:
        self._times_us.append(max(time_us, self._times_us[-1]))
        self._levels.append(level)

    def volts(self, times_s: Floats) -> Floats:
        times_us = np.frombuffer(self._times_us, np.int64)
        latest = np.searchsorted(times_us, np.rint(times_s * 1e6).astype(np.int64), "right") - 1
        levels: Floats = np.frombuffer(self._levels, np.int32)[latest].astype(float)
        return levels * (SUPPLY_VOLTS / HIGH)

    def is_high(self, times_s: Floats) -> NDArray[np.bool_]:
        return self.volts(times_s) > SUPPLY_VOLTS / 2
