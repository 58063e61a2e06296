"""From a motion sensor's readings to what a frame says of the arm.

With a gyroscope, that is the attitude a moment ahead. Without one, it is the acceleration itself.
"""

from array import array

from myocore import strokes
from myocore.attitude import POSE_WORDS, WORDS, level, turn
from myocore.frames import Frame
from myocore.gyro_offset import CONFIRMED, LOST, learn_offset, offset_words
from myocore.strokes import hit_percent
from myocore.tilt import bearing_cdeg, root
from myocore.viper import const, micropython, ptr16, ptr32, words

# As in myocore.attitude: viper can only use a constant of its own module.
_BIAS = const(1 << 29)
_ZERO = const(32768)
_TICK_US = const(28)
_OWED = const(9)
_BLOCK_FRAMES = const(20)

# Words of the state.
_SUMS = const(0)  # of the six readings, over a block
_RATES = const(6)  # in counts, less the offset
_LAST_RATES = const(9)
_GAINS = const(12)  # of the rates in a frame
_SEEN = const(15)  # up on the band's axes, in 256ths of a thousandth of g
_QUICK = const(18)
_MEAN = const(21)
_MEAN_FRAMES = const(24)
_DRIFT = const(27)  # of the mean in a frame, smoothed over 80 ms
_UP_MG = const(30)
_SPEED_SQUARED = const(33)
# The rest have no bias.
_AGE = const(34)  # in frames, since the attitude was last lost
_TIME_US = const(35)
_SPARE_US = const(36)
_LIVE_FRAMES = const(37)  # for which the gyroscope still counts as there
_FRAMES = const(38)  # in this block
_HEADING_CDEG = const(39)
_FIRST_CDEG = const(40)  # the bearing that headings count from, plus a turn; 0 until there is one
_BAND = const(41)
_LEAD_TICKS = const(42)
_NOISE_MG = const(43)
_WORDS = const(44)

_ALIGNING_FRAMES = const(32)
_SPEEDLESS_FRAMES = const(100)  # until then, the offset would pass for speed
_LEAST_SPAN = const(8)
_SPAN = const(300)
_UNAIDED_SPAN = const(50)
_LONGEST_GAP_US = const(200_000)
_SILENT_FRAMES = const(40)  # a gyroscope that reads nothing but zero is not there
_CLIPPED = const(32_700)
_CLIPPED_AGE = const(250)
_STEEP = const(2845)  # the heading holds within 10° of the vertical
_FUSED_NOISE_MG = const(1)
_STILL_DPS = const(4)


@micropython.viper
def _take(state: ptr32, reading: ptr16, offsets: ptr32, pose: ptr32, time_us: int) -> int:
    """Owe the pose what the gyroscope has turned. Returns the span to level it with."""
    age = state[_AGE] + 1
    elapsed_us = (time_us - state[_TIME_US]) & 0x3FFFFFFF
    state[_TIME_US] = time_us
    if elapsed_us > _LONGEST_GAP_US:
        elapsed_us = 0
        age = 0
    elapsed_us += state[_SPARE_US]
    state[_SPARE_US] = elapsed_us % _TICK_US
    ticks = elapsed_us // _TICK_US if state[_LIVE_FRAMES] else 0
    if state[_LIVE_FRAMES]:
        state[_LIVE_FRAMES] -= 1
    for axis in range(3):
        rate = reading[3 + axis] - _ZERO
        last = state[_LAST_RATES + axis] - _BIAS
        offset = offsets[axis] - _BIAS
        pose[_OWED + axis] += (rate + last) * ticks - (((offset >> 2) * ticks + 64) >> 7)
        state[_SUMS + axis] += reading[axis] - _ZERO
        state[_SUMS + 3 + axis] += rate
        state[_GAINS + axis] += (rate - last - state[_GAINS + axis] + _BIAS) >> 1
        state[_LAST_RATES + axis] = _BIAS + rate
        state[_RATES + axis] = _BIAS + rate - ((offset + 512) >> 10)
        if rate:
            state[_LIVE_FRAMES] = _SILENT_FRAMES
        if age > _CLIPPED_AGE and rate * rate >= _CLIPPED * _CLIPPED:
            age = _CLIPPED_AGE
    # The low-pass starts short and lengthens, like a mean of all the readings so far.
    oldest = 5 * _SPAN if state[_LIVE_FRAMES] else 5 * _UNAIDED_SPAN
    age = age if age < oldest else oldest
    state[_AGE] = age
    if age <= _ALIGNING_FRAMES:
        return 0
    return age // 5 if age > 5 * _LEAST_SPAN else _LEAST_SPAN


@micropython.viper
def _see_attitude(state: ptr32, attitude: ptr32, ahead: ptr32, axes: ptr32) -> int:
    """As it will be after the lead. Returns how fast the hand is falling, in degrees a second."""
    ticks = state[_LEAD_TICKS]
    for axis in range(3):
        ahead[axis] = attitude[axis]
        ahead[3 + axis] = attitude[3 + axis]
        # The mean rate over the lead, if it goes on changing nearly as it does.
        rate = state[_RATES + axis] - _BIAS + ((state[_GAINS + axis] - _BIAS) * ticks >> 9)
        rate = _ZERO if rate > _ZERO else rate
        ahead[_OWED + axis] = _BIAS + 2 * ticks * (rate if rate > 0 - _ZERO else 0 - _ZERO)
    turn(ahead)

    north = 0
    east = 0
    fall = 0
    square = 0
    for axis in range(3):
        up = 0
        for part in range(3):
            up += (axes[3 * axis + part] - _BIAS) * ((ahead[part] - _BIAS + 8192) >> 14)
        state[_SEEN + axis] = _BIAS + ((up >> 10) * 125 >> 7)
        forearm = axes[3 * state[_BAND] + axis] - _BIAS
        north += forearm * ((ahead[3 + axis] - _BIAS) >> 14)
        east += forearm * ((ahead[6 + axis] - _BIAS) >> 14)
        rate_dps = ((state[_RATES + axis] - _BIAS) * 10 + 82) // 164
        square += rate_dps * rate_dps
    north >>= 14
    east >>= 14
    for axis in range(3):
        # The hand falls as the arm turns about the level axis to its left.
        left = ((ahead[3 + axis] - _BIAS) >> 14) * east - ((ahead[6 + axis] - _BIAS) >> 14) * north
        fall += (left >> 14) * (state[_RATES + axis] - _BIAS)
    if north * north + east * east > _STEEP * _STEEP:
        bearing = int(bearing_cdeg(east, north))
        if not state[_FIRST_CDEG]:
            state[_FIRST_CDEG] = 36_000 + bearing
        state[_HEADING_CDEG] = (bearing - state[_FIRST_CDEG]) % 36_000
    state[_SPEED_SQUARED] = _BIAS + square
    return (fall >> 14) * 10 // 164


@micropython.viper
def _see_acceleration(state: ptr32, reading: ptr16, axes: ptr32) -> object:
    for axis in range(3):
        up = 0
        for part in range(3):
            up += (axes[3 * axis + part] - _BIAS) * (reading[part] - _ZERO)
        state[_SEEN + axis] = _BIAS + ((up >> 14) * 125)
    return None


@micropython.viper
def _steady(state: ptr32, noise_mg: int) -> int:
    """Average for up to 2.5 s while the arm keeps within the noise, and not at all as it moves.

    Returns the square of the speed that this shows, in degrees a second.
    """
    square = 0
    for axis in range(3):
        seen = state[_SEEN + axis]
        state[_QUICK + axis] += (seen - state[_QUICK + axis]) >> 2
        stray = state[_QUICK + axis] - state[_MEAN + axis]
        stray = (0 - stray if stray < 0 else stray) >> 4
        drift = state[_DRIFT + axis] - _BIAS
        drift = 0 - drift if drift < 0 else drift
        stray = drift if drift > stray else stray
        frames = 1
        if stray < 64 * noise_mg:
            stray //= noise_mg
            frames = (1 << 24) // (stray * stray * stray * stray + 32768) + 1
        if frames > state[_MEAN_FRAMES + axis] - _BIAS:
            frames = state[_MEAN_FRAMES + axis] - _BIAS + 1
        state[_MEAN_FRAMES + axis] = _BIAS + frames
        change = (seen - state[_MEAN + axis] + (frames >> 1)) // frames
        state[_MEAN + axis] += change
        state[_DRIFT + axis] += (change - state[_DRIFT + axis] + _BIAS + 8) >> 4
        change = (state[_DRIFT + axis] - _BIAS + 11) // 22
        square += change * change if change < 2000 and change > -2000 else 4_000_000
        mean = state[_MEAN + axis] - _BIAS
        # Rounding holds on a little, so that the last digit does not flicker.
        stray = mean - ((state[_UP_MG + axis] - _BIAS) << 8)
        if stray > 192 or stray < -192:
            state[_UP_MG + axis] = _BIAS + ((mean + 128) >> 8)
    return square


class Motion:
    """Fill in `reading`, whose units are in myocore.attitude, and update, about every 5 ms."""

    def __init__(self, frame: Frame, axes: ptr32, lead_ms: int, noise_mg: int) -> None:
        """Axes come from myocore.mounting. The noise is the accelerometer's, rms."""
        self.axes = axes
        self.reading = array("H", [_ZERO] * 6)
        self._frame = frame
        self._state = words(_AGE, _BIAS) + words(_WORDS - _AGE)
        self._state[_BAND] = frame.band
        self._state[_LEAD_TICKS] = 1000 * lead_ms // _TICK_US
        self._state[_NOISE_MG] = noise_mg
        self._attitude = words(WORDS, _BIAS)
        self._attitude[2] = self._attitude[3] = _BIAS + (1 << 28)
        self._ahead = words(POSE_WORDS, _BIAS)
        self._offset = offset_words()
        self._strokes = words(strokes.WORDS)

    def update(self, time_us: int) -> None:
        """Set the frame's pose, heading, speed and hit."""
        self._update(self._state, time_us)

    @micropython.viper
    def _update(self, state: ptr32, time_us: int) -> object:
        attitude = self._attitude
        reading = self.reading
        span = int(_take(state, reading, self._offset, attitude, time_us))
        turn(attitude)
        lift = int(level(attitude, reading, span))
        if span and state[_LIVE_FRAMES]:
            fall_dps = int(_see_attitude(state, attitude, self._ahead, self.axes))
            is_still = state[_SPEED_SQUARED] - _BIAS < _STILL_DPS * _STILL_DPS
            _steady(state, _FUSED_NOISE_MG if is_still else 0)
        else:
            _see_acceleration(state, reading, self.axes)
            state[_SPEED_SQUARED] = _BIAS + int(_steady(state, state[_NOISE_MG]))
            # The jolt that ends a stroke stands in for its speed.
            fall_dps = (lift - 2048) >> 4 if span else 0
        is_known = state[_AGE] > _SPEEDLESS_FRAMES
        state[_FRAMES] += 1
        if state[_FRAMES] == _BLOCK_FRAMES:
            state[_FRAMES] = 0
            if state[_LIVE_FRAMES]:
                verdict = int(learn_offset(self._offset, attitude, state))
                if verdict == int(LOST):
                    state[_AGE] = 0
                elif verdict == int(CONFIRMED):
                    state[_AGE] = 5 * _SPAN
            for axis in range(6):
                state[_SUMS + axis] = _BIAS

        frame = self._frame
        frame.x_mg = state[_UP_MG] - _BIAS
        frame.y_mg = state[_UP_MG + 1] - _BIAS
        frame.z_mg = state[_UP_MG + 2] - _BIAS
        frame.heading_cdeg = state[_HEADING_CDEG]
        frame.speed_dps = root(state[_SPEED_SQUARED] - _BIAS if is_known else 0)
        frame.hit_percent = hit_percent(self._strokes, fall_dps)
        return None

    def has_gyroscope(self) -> bool:
        return self._state[_LIVE_FRAMES] > 0

    def corrected(self, index: int) -> int:
        """One number of the latest reading, signed, and less the gyroscope's offset."""
        if index < 3:
            return self.reading[index] - _ZERO
        return self._state[_RATES + index - 3] - _BIAS if self.has_gyroscope() else 0
