"""Signals into a board, and traces of its pins."""

from array import array
from bisect import bisect_right
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from myosim.board.pins import HIGH

Floats = NDArray[np.float64]

SUPPLY_VOLTS = 3.3

_LARGEST = 1 << 22


class Source(Protocol):
    @property
    def period_us(self) -> int: ...

    def window(self, start_us: int, end_us: int) -> tuple[int, list[int]]:
        """The index of the first sample, and enough samples to cover a span of time."""


@dataclass(frozen=True)
class Signal:
    """Evenly spaced whole numbers from time 0. The last one holds for ever."""

    period_us: int
    samples: NDArray[np.int16 | np.int32]

    @classmethod
    def of(cls, values: Floats | list[float], period_us: int = 1000) -> "Signal":
        whole = np.clip(np.rint(values), -_LARGEST, _LARGEST).astype(np.int32)
        return cls(period_us, whole if np.abs(whole).max() > 32767 else whole.astype(np.int16))

    def window(self, start_us: int, end_us: int) -> tuple[int, list[int]]:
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

    def changes(self) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        """The microsecond of each, and the level that the board gave."""
        return np.array(self._times_us)[1:], np.array(self._levels)[1:]

    def latest_volts(self) -> float:
        """Unlike `volts`, it is safe while another thread runs the world."""
        return self._levels[-1] * SUPPLY_VOLTS / HIGH

    def volts(self, times_s: Floats) -> Floats:
        times_us = np.frombuffer(self._times_us, np.int64)
        latest = np.searchsorted(times_us, np.rint(times_s * 1e6).astype(np.int64), "right") - 1
        levels: Floats = np.frombuffer(self._levels, np.int32)[latest].astype(float)
        return levels * (SUPPLY_VOLTS / HIGH)

    def forget_before(self, time_us: int) -> None:
        """Keep a long run's memory flat."""
        count = bisect_right(self._times_us, time_us) - 1
        del self._times_us[1:count], self._levels[1:count]

    def is_high(self, times_s: Floats) -> NDArray[np.bool_]:
        return self.volts(times_s) > SUPPLY_VOLTS / 2


class AudioTrace:
    """What went out over I2S, from time 0, with silence wherever nothing did."""

    def __init__(self) -> None:
        self.rate_hz = 0
        self._first = 0
        self._data = bytearray()

    def write(self, start: int, rate_hz: int, data: bytes) -> None:
        self.rate_hz = rate_hz
        offset = 2 * (start - self._first)
        self._data += bytes(max(offset - len(self._data), 0))
        self._data[offset:] = data

    def samples(self, start: int, count: int) -> Floats:
        """With full scale at 1."""
        offset = 2 * (start - self._first)
        data = bytes(self._data[offset : offset + 2 * count]).ljust(2 * count, b"\0")
        whole: Floats = np.frombuffer(data, np.int16).astype(float)
        return whole / 32768

    def forget_before(self, time_us: int) -> None:
        count = max(time_us * self.rate_hz // 1_000_000 - self._first, 0)
        del self._data[: 2 * count]
        self._first += count
