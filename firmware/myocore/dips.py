"""A quick fall of the volume and its return, which strikes a note."""

from myocore.viper import const, micropython, ptr32

# Words of the state.
DOWN_MS = const(0)  # for which a dip still counts as one; 0 outside any
_CREST = const(1)
_TROUGH = const(2)
_LAST = const(3)
_EARLIER = const(4)  # 5 ms before the last
WORDS = const(5)

_SWELL = const(8)  # in 5 ms: a fall of under 40% a second is expression, and no dip
_DEPTH = const(300)  # 7%, or 8° of a level forearm
_RETURN = const(160)  # and a third of the depth, so that an overshoot is no return
_LOW_MS = const(400)  # after so long at the bottom, it was no dip either
_HALF_RISE = const(82)  # in 10 ms, at twice the whole range a second


@micropython.viper
def strike_velocity(
    state: ptr32, volume: int, is_opening: bool, may_dip: bool, frame_ms: int
) -> int:
    """Call it every frame. 0, unless the volume is coming back from a dip or from silence."""
    change = (volume - state[_LAST]) * 5 // frame_ms
    rise = 2 * change if frame_ms > 5 else volume - state[_EARLIER]
    swell = _SWELL * frame_ms // 5
    state[_EARLIER] = volume - change
    state[_LAST] = volume
    is_down = state[DOWN_MS] > 0
    back = volume - state[_TROUGH]
    if is_opening or (is_down and back >= _RETURN and 3 * back >= state[_CREST] - state[_TROUGH]):
        state[DOWN_MS] = 0
        state[_CREST] = volume
        velocity = 24 + 127 * rise // (rise + _HALF_RISE) if rise > 0 else 24
        return velocity if velocity < 127 else 127
    if is_down:
        state[_TROUGH] = volume if back < 0 else state[_TROUGH]
        left_ms = state[DOWN_MS] - frame_ms if state[DOWN_MS] > frame_ms else 0
        state[DOWN_MS] = _LOW_MS if rise < -2 * _SWELL else left_ms
        state[_CREST] = state[_CREST] if state[DOWN_MS] else volume
    elif may_dip and volume < state[_CREST] - swell - _DEPTH:
        state[DOWN_MS] = _LOW_MS
        state[_TROUGH] = volume
    else:
        state[_CREST] = volume if volume > state[_CREST] - swell else state[_CREST] - swell
    return 0
