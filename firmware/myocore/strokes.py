"""Air-drum strokes: the hand comes down fast, and is stopped short."""

from myocore.viper import const, micropython, ptr32

WORDS = const(3)
_PEAK_DPS = const(0)
_PERCENT = const(1)
_DEAF = const(2)  # frames until it listens again

_LEAST_DPS = const(180)
_GENTLE_DPS = const(8)  # lost in a frame; slowing no faster than this is no stop
_HELD_FRAMES = const(16)  # so that lost frames lose no hit
_DEAF_FRAMES = const(20)


@micropython.viper
def hit_percent(state: ptr32, fall_dps: int) -> int:
    """Call it every frame. A hit's strength for 80 ms, in percent of 1000°/s, or else 0."""
    peak_dps = state[_PEAK_DPS] - _GENTLE_DPS
    if state[_DEAF]:
        state[_DEAF] -= 1
        peak_dps = 0
    elif peak_dps >= _LEAST_DPS and 3 * fall_dps < 2 * peak_dps:
        state[_PERCENT] = peak_dps // 10 if peak_dps < 1000 else 100
        state[_DEAF] = _DEAF_FRAMES
    peak_dps = fall_dps if fall_dps > peak_dps else peak_dps
    state[_PEAK_DPS] = peak_dps if peak_dps > 0 else 0
    return state[_PERCENT] if state[_DEAF] > _DEAF_FRAMES - _HELD_FRAMES else 0
