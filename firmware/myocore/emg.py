"""From ADC samples to one muscle level per channel.

A level is the mean rectified signal in sixteenths of an ADC count.
"""

from array import array

from myocore.viper import const, micropython, ptr16, ptr32, words

RATE_HZ = 1000
BLOCK_SAMPLES = const(5)
BLOCK_MS = BLOCK_SAMPLES * 1000 // RATE_HZ
MAX_CHANNELS = 4

# An envelope pin swings this many times further than the mean of a raw one for the same effort.
ENVELOPE_GAIN = const(8)

# 2 cos(w) and 2 r cos(w) in Q12 for a notch 10 Hz wide (r = 0.97). Tabulated, since single- and
# double-precision floats could round them differently.
# Then cos(w), sin(w) and w in Q10, and likewise the lead that the high-pass gives to hum.
_NOTCH_BY_MAINS_HZ = {50: (7791, 7557, 974, 316, 322, 404), 60: (7617, 7388, 952, 377, 386, 335)}
_R_SQUARED = const(3854)

_ON_TIME_US = const(40)
_LATEST_US = const(4500)  # beyond this, the series for sine and cosine fail

_STATE_WORDS = const(9)
_BIAS = const(1 << 20)

# Signs of a lifted or clipping electrode.
_RAIL_COUNTS = const(12)  # from either end of the ADC's range
_CLIPPING = const(256)  # a quarter of the recent samples, in 1024ths
_RELAXED = const(60 << 8)  # no muscle gets from here to a rail within _RISING_BLOCKS
_RISING_BLOCKS = const(3)
_LOUD_HUM = const(120 << 8)
_DOUBT_BLOCKS = const(80)  # after the last sign, while the filters settle


@micropython.viper
def _retime(
    samples: ptr16, start: int, channels: int, state: ptr32, notch: ptr32, lateness_us: ptr32
) -> object:
    """Take out of each late sample as much as the hum has moved since it was due."""
    cosine = notch[2]
    sine = notch[3]
    for channel in range(channels):
        # What the notch last removed gives the hum's size and phase, in quarters of a count.
        at = channel * _STATE_WORDS
        hum = (state[at + 2] - state[at + 4]) >> 1
        lagging = (((state[at + 3] - state[at + 5]) << 9) - hum * cosine) // sine
        real = hum - (hum >> 4) + (lagging * notch[5] >> 10)
        imaginary = lagging - (lagging >> 4) - (hum * notch[5] >> 10)
        for row in range(start // channels, start // channels + BLOCK_SAMPLES):
            turned = (real * cosine - imaginary * sine) >> 10
            imaginary = (real * sine + imaginary * cosine) >> 10
            real = turned
            if lateness_us[row] > _ON_TIME_US and lateness_us[row] < _LATEST_US:
                angle = lateness_us[row] * notch[4] // 1000
                square = angle * angle >> 10
                rise = angle - (angle * square >> 10) // 6
                fall = (square >> 1) - (square * square >> 10) // 24
                reading = samples[row * channels + channel]
                if reading >= _RAIL_COUNTS and reading <= 4095 - _RAIL_COUNTS:
                    reading += (real * fall + imaginary * rise + 2048) >> 12
                    if reading >= _RAIL_COUNTS and reading <= 4095 - _RAIL_COUNTS:
                        samples[row * channels + channel] = reading
    return None


@micropython.viper
def _follow_raw(
    samples: ptr16, start: int, channels: int, state: ptr32, notch: ptr32, levels: ptr32
) -> bool:
    """High-pass at 21 Hz, notch, rectify and smooth. Delays the level by 32 ms.

    True if the contact looks bad.
    """
    is_bad = False
    zero = notch[0]
    pole = notch[1]
    for channel in range(channels):
        at = channel * _STATE_WORDS
        baseline = state[at]  # Q8, like the mean; the notch works in Q3
        mean = state[at + 1]
        in1 = state[at + 2] - _BIAS
        in2 = state[at + 3] - _BIAS
        out1 = state[at + 4] - _BIAS
        out2 = state[at + 5] - _BIAS
        hum = state[at + 6]
        clipping = state[at + 7]
        if mean < _RELAXED:
            state[at + 8] = _RISING_BLOCKS
        elif state[at + 8]:
            state[at + 8] = state[at + 8] - 1
        index = start + channel
        for _ in range(BLOCK_SAMPLES):
            reading = samples[index]
            clipping -= (clipping + 31) >> 5
            if reading < _RAIL_COUNTS or reading > 4095 - _RAIL_COUNTS:
                clipping += 32
                if state[at + 8]:
                    is_bad = True
            swing = (reading << 8) - baseline
            index += channels
            baseline += swing >> 3
            in0 = swing >> 5
            out0 = in0 + in2 + ((pole * out1 - zero * in1 - _R_SQUARED * out2 + 2048) >> 12)
            in2 = in1
            in1 = in0
            out2 = out1
            out1 = out0
            removed = in0 - out0 if in0 > out0 else out0 - in0
            hum += ((removed << 5) - hum) >> 5
            if out0 < 0:
                out0 = 0 - out0
            mean += ((out0 << 5) - mean) >> 5
        state[at] = baseline
        state[at + 1] = mean
        state[at + 2] = in1 + _BIAS
        state[at + 3] = in2 + _BIAS
        state[at + 4] = out1 + _BIAS
        state[at + 5] = out2 + _BIAS
        state[at + 6] = hum
        state[at + 7] = clipping
        levels[channel] = mean >> 4
        if clipping > _CLIPPING or (hum > _LOUD_HUM and hum > 2 * mean):
            is_bad = True
    return is_bad


@micropython.viper
def _follow_envelope(samples: ptr16, start: int, channels: int, levels: ptr32) -> bool:
    """Average away the ADC's noise, adding 7 ms of delay. True if a pin is railed."""
    is_bad = False
    for channel in range(channels):
        total = 0
        index = start + channel
        for _ in range(BLOCK_SAMPLES):
            total += samples[index]
            index += channels
        levels[channel] = (levels[channel] + total * 16 // (BLOCK_SAMPLES * ENVELOPE_GAIN)) >> 1
        if total > BLOCK_SAMPLES * (4095 - _RAIL_COUNTS):
            is_bad = True
    return is_bad


class LevelMeter:
    """Follows the muscle level on each channel of a "raw" or an "envelope" signal."""

    def __init__(self, channels: int, signal: str, mains_hz: int) -> None:
        self._means = words(channels)
        self._zeros = words(channels)
        self.levels = self._means  # or the zeros, while the contact is in doubt
        self.doubt_blocks = 0  # above zero while an electrode is lifted or clipping
        self.channels = channels
        self._is_raw = signal == "raw"
        self._notch = array("i", _NOTCH_BY_MAINS_HZ[mains_hz])
        self._state = words(channels * _STATE_WORDS, _BIAS)
        self._is_started = False

    @micropython.native
    def add_block(self, samples: ptr16, start: int, lateness_us: "ptr32 | None" = None) -> None:
        """Take BLOCK_SAMPLES samples of each channel, interleaved, from samples[start] on.

        Hum in a late sample would slip past the notch, so such samples are first mended in place.
        """
        if not self._is_started:
            self._start(samples, start)
        channels, means = self.channels, self._means
        if self._is_raw:
            if lateness_us:
                _retime(samples, start, channels, self._state, self._notch, lateness_us)
            is_bad = _follow_raw(samples, start, channels, self._state, self._notch, means)
        else:
            is_bad = _follow_envelope(samples, start, channels, means)
        if is_bad:
            self.doubt_blocks = _DOUBT_BLOCKS
            self.levels = self._zeros
        elif self.doubt_blocks:
            self.doubt_blocks -= 1
            self.levels = self._zeros if self.doubt_blocks else means

    def _start(self, samples: ptr16, start: int) -> None:
        for channel in range(self.channels):
            at = channel * _STATE_WORDS
            # Starting from zero, the sensor's resting voltage would look like a hard flex.
            self._state[at] = samples[start + channel] << 8
            self._state[at + 1] = self._state[at + 6] = self._state[at + 7] = 0
        self._is_started = True
