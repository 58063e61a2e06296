"""Holds a band's frames so that each takes effect a fixed time after it was measured.

The two clocks are unrelated. The quickest frame so far shows their offset; the estimate creeps
later by 100 parts in a million, which is more than two crystals drift apart.
"""

from collections import deque

from myocore.frames import sensor_us
from myocore.viper import const

_MASK = (1 << 30) - 1
_HALF = 1 << 29
_QUEUE_FRAMES = const(24)
_RESTART_US = const(500_000)  # a frame this late is from a band that has rebooted


def _difference_us(later: int, earlier: int) -> int:
    difference = (later - earlier) & _MASK
    return difference if difference < _HALF else difference - _MASK - 1


class Playout:
    def __init__(self, delay_ms: int) -> None:
        self._delay_us = 1000 * delay_ms
        self._frames: deque[bytes] = deque((), _QUEUE_FRAMES)
        self._next: bytes | None = None
        self._offset_us: int | None = None

    def add(self, data: bytes, now_us: int) -> None:
        offset_us = (now_us - sensor_us(data)) & _MASK
        if (
            self._offset_us is not None
            and 0 < _difference_us(offset_us, self._offset_us) < _RESTART_US
        ):
            creep_us = data[2] & 1  # on every other frame
            offset_us = (self._offset_us - _MASK - 1 + creep_us) & _MASK
        self._offset_us = offset_us
        self._frames.append(data)

    def take_due(self, now_us: int) -> "bytes | None":
        if self._next is None and self._frames:
            self._next = self._frames.popleft()
        data = self._next
        if data is None or self._offset_us is None:
            return None
        age_us = _difference_us((now_us - sensor_us(data)) & _MASK, self._offset_us)
        if -self._delay_us < age_us < self._delay_us:
            return None
        self._next = None
        return data
