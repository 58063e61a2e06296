"""Learns the gyroscope's offset, at rest and in motion, with a Kalman filter.

A wrong offset makes the attitude lean, which shows the offset about the two level axes. About the
vertical it shows only at rest, or once the arm has tilted.
"""

from myocore.attitude import turn
from myocore.tilt import root
from myocore.viper import const, micropython, ptr32, words

# What a block says of the attitude.
LOST = const(0)
_UNPROVEN = const(1)
CONFIRMED = const(2)

_BLOCK_FRAMES = const(20)

# As in myocore.attitude: viper can only use a constant of its own module.
_BIAS = const(1 << 29)
_LEAN = const(12)
_UNREST = const(14)
_TILT_EFFECTS = const(15)
_LEAN_EFFECTS = const(21)

# Words of the state. Offsets are in 1024ths of a count, and their errors in 64ths.
_COVARIANCE = const(3)
_VIEW = const(12)  # how much of each offset's error the next measurement sees, in Q15
_GAIN = const(15)
_MEANS = const(18)  # of the six readings' sums, since the arm last moved
_STILL_BLOCKS = const(24)
_TRUSTED_BLOCKS = const(25)  # of this rest, still to come
_WORDS = const(26)

_DPS = const(1050)  # in 64ths of a count
_UNKNOWN = const(12 * _DPS * 12 * _DPS)  # an MPU6050's offset reaches 20°/s
_MOST_OFFSET = const(45 * 16 * _DPS)  # twice that, as when a recording brings an offset of its own
_WANDER = const(400)  # added to the variance with each block, so that it follows a warming chip
_LEAN_PER_OFFSET = const(89)  # with a whole view

# The noise of each kind of measurement.
_CALM_LEAN = const(186 * 186)
_LEAN_PER_UNREST = const(3)
_RESTING = const(315 * 315)  # 0.3°/s
_WHEELING = const(28 * _DPS * 28 * _DPS)  # a player faces much the same way for long

_STILL_COUNTS = const(20 * _BLOCK_FRAMES)  # 10 mg and 1.2°/s
_REST_BLOCKS = const(3)
_FIRST_REST_BLOCKS = const(12)  # enough to average a tremor away
_STUBBORN_BLOCKS = const(80)  # nobody turns so steadily for 8 s
_SURE = const(735 * 735)  # 0.7°/s
_BELIEVED = const(16 * 3 * _DPS // 2)
_LOST_MG = const(175)  # 10°, which is more than an accelerometer's own offset explains
_CONFIRMED_MG = const(8)
_NOISE_MG = const(4)
_SUM_PER_MG = const(_BLOCK_FRAMES * 2097)


@micropython.viper
def _times(number: int, q15: int) -> int:
    """Without the 45 bits that the product would take."""
    return (number >> 15) * q15 + ((number & 0x7FFF) * q15 >> 15)


@micropython.viper
def _doubt(state: ptr32) -> int:
    """The variance of what the view sees."""
    variance = 0
    for row in range(3):
        gain = 0
        for axis in range(3):
            gain += int(
                _times(state[_COVARIANCE + 3 * row + axis] - _BIAS, state[_VIEW + axis] - _BIAS)
            )
        state[_GAIN + row] = _BIAS + gain
        variance += int(_times(gain, state[_VIEW + row] - _BIAS))
    return variance if variance > 0 else 0


@micropython.viper
def _learn(state: ptr32, attitude: ptr32, seen: int, noise: int) -> object:
    """Take in a measurement, and undo in the attitude what the old offset has done to it."""
    deviation = 2 * int(root((int(_doubt(state)) + noise) >> 2))
    deviation += 2 + (deviation >> 6)  # so that rounding cannot make a variance negative
    surprise = (seen << 4) // deviation
    surprise = 2048 if surprise > 2048 else surprise
    surprise = -2048 if surprise < -2048 else surprise
    for axis in range(3):
        gain = (state[_GAIN + axis] - _BIAS + (deviation >> 1)) // deviation
        state[_GAIN + axis] = _BIAS + gain
    for axis in range(3):
        gain = state[_GAIN + axis] - _BIAS
        for other in range(3):
            state[_COVARIANCE + 3 * axis + other] -= gain * (state[_GAIN + other] - _BIAS)
        change = (gain * surprise + 8) >> 4
        offset = state[axis] - _BIAS + change
        if offset > _MOST_OFFSET or offset < 0 - _MOST_OFFSET:
            continue
        state[axis] += change
        for way in range(2):
            at = 3 * way + axis
            lean = int(_times(change, (attitude[_LEAN_EFFECTS + at] - _BIAS) >> 8))
            attitude[_LEAN + way] -= lean * _LEAN_PER_OFFSET
            tilt = int(_times(change, (attitude[_TILT_EFFECTS + at] - _BIAS) >> 8))
            for part in range(3):
                towards = (attitude[3 + 3 * way + part] - _BIAS) >> 13
                attitude[part] -= int(_times(tilt * _LEAN_PER_OFFSET, towards)) << 3
    return None


@micropython.viper
def _view_along(state: ptr32, attitude: ptr32, way: int, sums: ptr32) -> int:
    """The block's mean rate about up, north or east, in the units of an offset."""
    rate = 0
    for axis in range(3):
        view = (attitude[3 * way + axis] - _BIAS) >> 13
        state[_VIEW + axis] = _BIAS + view
        mean = ((sums[3 + axis] - _BIAS) << 10) // _BLOCK_FRAMES - (state[axis] - _BIAS)
        rate += int(_times(mean, view))
    return rate


@micropython.viper
def _count_still(state: ptr32, sums: ptr32) -> int:
    """For how many blocks the readings have kept to their mean."""
    blocks = state[_STILL_BLOCKS] - _BIAS
    for axis in range(6):
        change = sums[axis] - state[_MEANS + axis]
        if change > _STILL_COUNTS or change < 0 - _STILL_COUNTS:
            blocks = 0
    for axis in range(6):
        change = sums[axis] - state[_MEANS + axis]
        state[_MEANS + axis] += change // (blocks + 1 if blocks < 15 else 16)
    blocks = blocks + 1 if blocks < _STUBBORN_BLOCKS else blocks
    state[_STILL_BLOCKS] = _BIAS + blocks
    return blocks


@micropython.viper
def _settle(attitude: ptr32, sums: ptr32, noise_mg: int, blocks: int) -> int:
    """At rest the accelerometer can be trusted, so pull up to it within some blocks.

    Returns how far apart the two were, in thousandths of g.
    """
    turn(attitude)  # squares north and east to an up that has just been corrected
    most_mg = 0
    for way in range(3):
        felt = 0
        for axis in range(3):
            felt += (sums[axis] - _BIAS) * ((attitude[3 * way + axis] - _BIAS) >> 18)
        felt_mg = (felt + (_SUM_PER_MG >> 1)) // _SUM_PER_MG
        apart_mg = 0 - felt_mg if felt_mg < 0 or not way else felt_mg
        most_mg = apart_mg if apart_mg > most_mg else most_mg
        if way and apart_mg >= noise_mg and apart_mg < _LOST_MG:
            pull = (felt - (noise_mg if felt > 0 else 0 - noise_mg) * _SUM_PER_MG) // (
                _BLOCK_FRAMES * blocks
            )
            for axis in range(3):
                attitude[axis] += int(_times(pull << 7, (attitude[3 * way + axis] - _BIAS) >> 13))
    return most_mg


@micropython.viper
def _forget(state: ptr32) -> object:
    state[_STILL_BLOCKS] = _BIAS
    for at in range(9):
        state[_COVARIANCE + at] = _BIAS if at & 3 else _BIAS + _UNKNOWN
    return None


@micropython.viper
def learn_offset(state: ptr32, attitude: ptr32, sums: ptr32) -> int:
    """Sums are of the last 20 readings. Returns what they say of the attitude."""
    still_blocks = int(_count_still(state, sums))
    rate = int(_view_along(state, attitude, 0, sums))
    apart_mg = _LOST_MG
    is_sure = int(_doubt(state)) < _SURE
    if still_blocks < _REST_BLOCKS:
        state[_TRUSTED_BLOCKS] = _BIAS
        if not is_sure:
            _learn(state, attitude, rate, _WHEELING)
    elif state[_TRUSTED_BLOCKS] > _BIAS or not is_sure:
        state[_TRUSTED_BLOCKS] += -1 if is_sure else _FIRST_REST_BLOCKS
        for way in range(3):
            _learn(state, attitude, _view_along(state, attitude, way, sums), _RESTING)
        apart_mg = int(_settle(attitude, sums, 0, still_blocks - _REST_BLOCKS + 1))
    else:
        apart_mg = int(_settle(attitude, sums, _NOISE_MG, 4))
        # What looks like rest may be a slow glide or a steady sweep, so only a little is believed.
        is_believed = rate < _BELIEVED and rate > 0 - _BELIEVED
        if apart_mg > _LOST_MG or (still_blocks == _STUBBORN_BLOCKS and not is_believed):
            _forget(state)
            return LOST
        if is_believed:
            _learn(state, attitude, rate, _RESTING)

    for axis in range(3):
        if state[_COVARIANCE + 4 * axis] - _BIAS < _UNKNOWN:
            state[_COVARIANCE + 4 * axis] += _WANDER
    noise = _CALM_LEAN + _LEAN_PER_UNREST * (attitude[_UNREST] - _BIAS)
    for way in range(2):
        for axis in range(3):
            state[_VIEW + axis] = _BIAS + ((attitude[_LEAN_EFFECTS + 3 * way + axis] - _BIAS) >> 8)
        _learn(state, attitude, (attitude[_LEAN + way] - _BIAS) // _LEAN_PER_OFFSET, noise)
    return CONFIRMED if apart_mg < _CONFIRMED_MG else _UNPROVEN


def offset_words() -> ptr32:
    """The state of a filter that knows nothing yet. It starts with the three offsets."""
    state = words(_WORDS, _BIAS)
    _forget(state)
    return state
