"""A quick fall of the volume and its return, which strikes a note."""

from myocore.viper import const, micropython

_SWELL = const(8)  # in a frame: a fall of under 40% a second is expression, and no dip
_DEPTH = const(300)  # 7%, or 8° of a level forearm
_RETURN = const(160)
_LOW_FRAMES = const(80)  # after 0.4 s at the bottom, it was no dip either
_HALF_RISE = const(16 * 123)  # of the trail, at twice the whole range a second


class Dips:
    def __init__(self) -> None:
        self.is_down = False
        self._volume = 0
        self._trail_sixteenths = 0  # 15 ms behind
        self._crest = 0
        self._trough = 0
        self._low_frames = 0

    @micropython.native
    def follow(self, volume: int) -> bool:
        """Call it with every frame of the arm. True as the volume comes back from a dip."""
        self._volume = volume
        self._trail_sixteenths += ((volume << 4) - self._trail_sixteenths) >> 2
        if not self.is_down:
            crest = self._crest - _SWELL
            self._crest = volume if volume > crest else crest
            if crest - volume < _DEPTH:
                return False
        elif volume >= self._trough:
            self._low_frames += 1
            is_back = volume - self._trough >= _RETURN
            if is_back or self._low_frames > _LOW_FRAMES:
                self.end()
            return is_back
        self.is_down = True
        self._trough = volume
        self._low_frames = 0
        return False

    def end(self) -> None:
        self.is_down = False
        self._crest = self._volume

    def velocity(self) -> int:
        """For how fast the volume is rising now."""
        rise = max((self._volume << 4) - self._trail_sixteenths, 0)
        return min(24 + 127 * rise // (rise + _HALF_RISE), 127)
