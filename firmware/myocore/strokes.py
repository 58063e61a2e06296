"""Air-drum strokes: the hand comes down fast, and is stopped short."""

from myocore.viper import const, micropython

_LEAST_DPS = const(180)
_GENTLE_DPS = const(8)  # lost in a frame; slowing no faster than this is no stop
_HELD_FRAMES = const(16)  # so that lost frames lose no hit
_DEAF_FRAMES = const(20)


class Strokes:
    def __init__(self) -> None:
        self._peak_dps = 0
        self._percent = 0
        self._frames = _DEAF_FRAMES  # since the last hit

    @micropython.native
    def update(self, fall_dps: int) -> int:
        """A hit's strength for 80 ms, in percent of 1000°/s, or else 0."""
        peak_dps = self._peak_dps - _GENTLE_DPS
        if self._frames < _DEAF_FRAMES:
            self._frames += 1
            peak_dps = 0
        elif peak_dps >= _LEAST_DPS and 3 * fall_dps < 2 * peak_dps:
            self._percent = min(peak_dps // 10, 100)
            self._frames = 0
        self._peak_dps = fall_dps if fall_dps > peak_dps else peak_dps
        return self._percent if self._frames < _HELD_FRAMES else 0
