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
_RETURN = const(160)  # and a third of the depth, so that an overshoot is no return
_LOW_FRAMES = const(80)  # after 0.4 s at the bottom, it was no dip either
_HALF_RISE = const(82)  # in two frames, at twice the whole range a second


@micropython.viper
def strike_velocity(state: ptr32, volume: int, is_opening: bool, may_dip: bool) -> int:
    """Call it every frame. 0, unless the volume is coming back from a dip or from silence."""
    rise = volume - state[_EARLIER]
    state[_EARLIER] = state[_LAST]
    state[_LAST] = volume
    is_down = state[DOWN_FRAMES] > 0
    back = volume - state[_TROUGH]
    if is_opening or (is_down and back >= _RETURN and 3 * back >= state[_CREST] - state[_TROUGH]):
        state[DOWN_FRAMES] = 0
        state[_CREST] = volume
        velocity = 24 + 127 * rise // (rise + _HALF_RISE) if rise > 0 else 24
        return velocity if velocity < 127 else 127
    if is_down:
        state[_TROUGH] = volume if back < 0 else state[_TROUGH]
        state[DOWN_FRAMES] = _LOW_FRAMES if rise < -2 * _SWELL else state[DOWN_FRAMES] - 1
        state[_CREST] = state[_CREST] if state[DOWN_FRAMES] else volume
    elif may_dip and volume < state[_CREST] - _SWELL - _DEPTH:
        state[DOWN_FRAMES] = _LOW_FRAMES
        state[_TROUGH] = volume
    else:
        state[_CREST] = volume if volume > state[_CREST] - _SWELL else state[_CREST] - _SWELL
    return 0
