"""From a motion sensor's readings to what a frame says of the arm.

With a gyroscope, that is the attitude a moment ahead. Without one, it is the acceleration itself.
"""

from myocore.attitude import POSE_WORDS, WORDS, level, turn
from myocore.frames import Frame
from myocore.gyro_offset import BLOCK_FRAMES, GyroOffset
from myocore.strokes import Strokes
from myocore.tilt import bearing_cdeg, root
from myocore.viper import const, micropython, ptr16, ptr32, words

# As in myocore.attitude: viper can only use a constant of its own module.
_BIAS = const(1 << 29)
_ZERO = const(32768)
_TICK_US = const(28)
_OWED = const(9)

# Words of the state.
_SUMS = const(0)  # of the six readings, over a block
_RATES = const(6)  # in counts, less the offset
_LAST_RATES = const(9)
_SEEN = const(12)  # up on the band's axes, in 256ths of a thousandth of g
_QUICK = const(15)
_MEAN = const(18)
_MEAN_FRAMES = const(21)
_UP_MG = const(24)
_NORTH = const(27)  # how far the forearm points that way, in Q14
_EAST = const(28)
_FALL_DPS = const(29)
_SPEED_SQUARED = const(30)
_DRIFT = const(31)  # of the mean in a frame, smoothed over 80 ms
_GAINS = const(34)  # of the rates in a frame
_WORDS = const(37)

_ALIGNING_FRAMES = const(32)
_LEAST_SPAN = const(8)
_SPAN = const(300)
_UNAIDED_SPAN = const(20)
_LONGEST_GAP_US = const(200_000)
_SILENT_FRAMES = const(40)  # a gyroscope that reads nothing but zero is not there
_CLIPPED = const(32_700)
_CLIPPED_AGE = const(250)
_STEEP = const(2845)  # the heading holds within 10° of the vertical
_FUSED_NOISE_MG = const(1)
_STILL_DPS = const(4)


@micropython.viper
def _take(state: ptr32, reading: ptr16, offsets: ptr32, attitude: ptr32, ticks: int) -> int:
    """Owe the attitude what the gyroscope has turned. Returns its largest reading."""
    largest = 0
    for axis in range(3):
        rate = reading[3 + axis] - _ZERO
        offset = offsets[axis] - _BIAS
        state[_SUMS + axis] += reading[axis] - _ZERO
        state[_SUMS + 3 + axis] += rate
        attitude[_OWED + axis] += (rate + state[_LAST_RATES + axis] - _BIAS) * ticks
        attitude[_OWED + axis] -= ((offset >> 2) * ticks + 64) >> 7
        last = state[_LAST_RATES + axis] - _BIAS
        state[_GAINS + axis] += (rate - last - state[_GAINS + axis] + _BIAS) >> 1
        state[_LAST_RATES + axis] = _BIAS + rate
        state[_RATES + axis] = _BIAS + rate - ((offset + 512) >> 10)
        rate = 0 - rate if rate < 0 else rate
        largest = rate if rate > largest else largest
    return largest


@micropython.viper
def _owe_lead(state: ptr32, attitude: ptr32, ahead: ptr32, ticks: int) -> object:
    for axis in range(3):
        ahead[axis] = attitude[axis]
        ahead[3 + axis] = attitude[3 + axis]
        # The mean rate over the lead, if it goes on changing nearly as it does.
        rate = state[_RATES + axis] - _BIAS + ((state[_GAINS + axis] - _BIAS) * ticks >> 9)
        rate = _ZERO if rate > _ZERO else rate
        ahead[_OWED + axis] = _BIAS + 2 * ticks * (rate if rate > 0 - _ZERO else 0 - _ZERO)
    return None


@micropython.viper
def _see_attitude(state: ptr32, pose: ptr32, axes: ptr32, band: int) -> object:
    north = 0
    east = 0
    fall = 0
    square = 0
    for axis in range(3):
        up = 0
        for part in range(3):
            up += (axes[3 * axis + part] - _BIAS) * ((pose[part] - _BIAS + 8192) >> 14)
        state[_SEEN + axis] = _BIAS + ((up >> 10) * 125 >> 7)
        forearm = axes[3 * band + axis] - _BIAS
        north += forearm * ((pose[3 + axis] - _BIAS) >> 14)
        east += forearm * ((pose[6 + axis] - _BIAS) >> 14)
        rate_dps = ((state[_RATES + axis] - _BIAS) * 10 + 82) // 164
        square += rate_dps * rate_dps
    north >>= 14
    east >>= 14
    for axis in range(3):
        # The hand falls as the arm turns about the level axis to its left.
        left = ((pose[3 + axis] - _BIAS) >> 14) * east - ((pose[6 + axis] - _BIAS) >> 14) * north
        fall += (left >> 14) * (state[_RATES + axis] - _BIAS)
    if north * north + east * east > _STEEP * _STEEP:
        state[_NORTH] = _BIAS + north
        state[_EAST] = _BIAS + east
    state[_FALL_DPS] = _BIAS + (fall >> 14) * 10 // 164
    state[_SPEED_SQUARED] = _BIAS + square
    return None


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
    """Give it a reading about every 5 ms; see myocore.attitude for its units."""

    def __init__(self, band: int, axes: ptr32, lead_ms: int, noise_mg: int) -> None:
        """Axes come from myocore.mounting. The noise is the accelerometer's, rms."""
        self.axes = axes
        self.has_gyroscope = False
        self._band = band
        self._lead_ticks = 1000 * lead_ms // _TICK_US
        self._noise_mg = noise_mg
        self._state = words(_WORDS, _BIAS)
        self._attitude = words(WORDS, _BIAS)
        self._attitude[2] = self._attitude[3] = _BIAS + (1 << 28)
        self._ahead = words(POSE_WORDS, _BIAS)
        self._offset = GyroOffset()
        self._strokes = Strokes()
        self._age = 0  # in frames, since the attitude was last lost
        self._block_frames = 0
        self._silent_frames = _SILENT_FRAMES
        self._spare_us = 0

    @micropython.native
    def update(self, reading: ptr16, elapsed_us: int, frame: Frame) -> None:
        state, attitude = self._state, self._attitude
        if not 0 <= elapsed_us <= _LONGEST_GAP_US:
            elapsed_us = self._age = 0
        elapsed_us += self._spare_us
        self._spare_us = elapsed_us % _TICK_US
        ticks = elapsed_us // _TICK_US if self.has_gyroscope else 0
        largest = _take(state, reading, self._offset.state, attitude, ticks)
        if largest >= _CLIPPED:
            self._age = min(self._age, _CLIPPED_AGE)
        self._silent_frames = 0 if largest else min(self._silent_frames + 1, _SILENT_FRAMES)
        self.has_gyroscope = self._silent_frames < _SILENT_FRAMES

        # The low-pass starts short and lengthens, like a mean of all the readings so far.
        age = self._age = min(self._age + 1, 5 * (_SPAN if self.has_gyroscope else _UNAIDED_SPAN))
        turn(attitude)
        lift = level(attitude, reading, max(age // 5, _LEAST_SPAN) if age > _ALIGNING_FRAMES else 0)
        if self.has_gyroscope and age > _ALIGNING_FRAMES:
            _owe_lead(state, attitude, self._ahead, self._lead_ticks)
            turn(self._ahead)
            _see_attitude(state, self._ahead, self.axes, self._band)
            is_still = state[_SPEED_SQUARED] - _BIAS < _STILL_DPS * _STILL_DPS
            _steady(state, _FUSED_NOISE_MG if is_still else 0)
            fall_dps = state[_FALL_DPS] - _BIAS
        else:
            _see_acceleration(state, reading, self.axes)
            state[_SPEED_SQUARED] = _BIAS + _steady(state, self._noise_mg)
            fall_dps = (lift - 2048) >> 4  # the jolt that ends a stroke stands in for its speed
        self._block_frames += 1
        if self._block_frames == BLOCK_FRAMES:
            self._end_block()

        frame.x_mg = state[_UP_MG] - _BIAS
        frame.y_mg = state[_UP_MG + 1] - _BIAS
        frame.z_mg = state[_UP_MG + 2] - _BIAS
        frame.heading_cdeg = bearing_cdeg(state[_EAST] - _BIAS, state[_NORTH] - _BIAS) % 36_000
        frame.speed_dps = root(state[_SPEED_SQUARED] - _BIAS)
        frame.hit_percent = self._strokes.update(fall_dps)

    def corrected(self, reading: ptr16, index: int) -> int:
        """One number of the latest reading, signed, and less the gyroscope's offset."""
        if index < 3:
            return reading[index] - _ZERO
        return self._state[_RATES + index - 3] - _BIAS if self.has_gyroscope else 0

    def _end_block(self) -> None:
        self._block_frames = 0
        if self.has_gyroscope and not self._offset.update(self._attitude, self._state):
            self._age = 0
        for axis in range(6):
            self._state[_SUMS + axis] = _BIAS
