"""A quick fall of the volume and its return, which strikes a note."""

from myocore.viper import const, micropython, ptr32

# Words of the state.
DOWN_FRAMES = const(0)  # for which a dip still counts as one; 0 outside any
_CREST = const(1)
_TROUGH = const(2)
_LAST = const(3)
_EARLIER = const(4)
WORDS = const(5)

_SWELL = const(8)  # in a frame: a fall of under 40% a second is expression, and no dip
_DEPTH = const(300)  # 7%, or 8° of a level forearm
_RETURN = const(160)
_LOW_FRAMES = const(80)  # after 0.4 s at the bottom, it was no dip either
_HALF_RISE = const(82)  # in two frames, at twice the whole range a second


@micropython.viper
def strike_velocity(state: ptr32, volume: int, is_opening: bool) -> int:
    """Call it every frame. 0, unless the volume is coming back from a dip or from silence."""
    rise = volume - state[_EARLIER]
    state[_EARLIER] = state[_LAST]
    state[_LAST] = volume
    is_down = state[DOWN_FRAMES] > 0
    if is_opening or (is_down and volume - state[_TROUGH] >= _RETURN):
        state[DOWN_FRAMES] = 0
        state[_CREST] = volume
        velocity = 24 + 127 * rise // (rise + _HALF_RISE) if rise > 0 else 24
        return velocity if velocity < 127 else 127
    if volume < (state[_TROUGH] if is_down else state[_CREST] - _SWELL - _DEPTH):
        state[DOWN_FRAMES] = _LOW_FRAMES
        state[_TROUGH] = volume
    elif is_down:
        state[DOWN_FRAMES] -= 1
        state[_CREST] = volume
    else:
        state[_CREST] = volume if volume > state[_CREST] - _SWELL else state[_CREST] - _SWELL
    return 0
