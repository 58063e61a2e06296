"""From ADC samples to one muscle level per channel.

A level is the mean rectified signal in sixteenths of an ADC count.
"""

from myocore.viper import const, micropython, ptr16, ptr32, words

RATE_HZ = 1000
BLOCK_SAMPLES = const(5)
BLOCK_MS = BLOCK_SAMPLES * 1000 // RATE_HZ
MAX_CHANNELS = 4

# An envelope pin swings this many times further than the mean of a raw one for the same effort.
ENVELOPE_GAIN = const(8)

# 2 cos(w) and 2 r cos(w) in Q12 for a notch 10 Hz wide (r = 0.97). Tabulated, since single- and
# double-precision floats could round them differently.
_NOTCH_BY_MAINS_HZ = {50: (7791, 7557), 60: (7617, 7388)}
_R_SQUARED = const(3854)

_STATE_WORDS = const(6)
_BIAS = const(1 << 20)


@micropython.viper
def _follow_raw(
    samples: ptr16, start: int, channels: int, state: ptr32, notch: ptr32, levels: ptr32
) -> object:
    """High-pass at 21 Hz, notch, rectify and smooth. Delays the level by 32 ms."""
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
        index = start + channel
        for _ in range(BLOCK_SAMPLES):
            swing = (samples[index] << 8) - baseline
            index += channels
            baseline += swing >> 3
            in0 = swing >> 5
            out0 = in0 + in2 + ((pole * out1 - zero * in1 - _R_SQUARED * out2 + 2048) >> 12)
            in2 = in1
            in1 = in0
            out2 = out1
            out1 = out0
            if out0 < 0:
                out0 = 0 - out0
            mean += ((out0 << 5) - mean) >> 5
        state[at] = baseline
        state[at + 1] = mean
        state[at + 2] = in1 + _BIAS
        state[at + 3] = in2 + _BIAS
        state[at + 4] = out1 + _BIAS
        state[at + 5] = out2 + _BIAS
        levels[channel] = mean >> 4
    return None


@micropython.viper
def _follow_envelope(samples: ptr16, start: int, channels: int, levels: ptr32) -> object:
    """Average away the ADC's noise. Adds 7 ms to the sensor's own delay."""
    for channel in range(channels):
        total = 0
        index = start + channel
        for _ in range(BLOCK_SAMPLES):
            total += samples[index]
            index += channels
        levels[channel] = (levels[channel] + total * 16 // (BLOCK_SAMPLES * ENVELOPE_GAIN)) >> 1
    return None


class LevelMeter:
    """Follows the muscle level on each channel of a "raw" or an "envelope" signal."""

    def __init__(self, channels: int, signal: str, mains_hz: int) -> None:
        self.levels = words(channels)
        self._channels = channels
        self._is_raw = signal == "raw"
        self._notch = words(2)
        self._notch[0], self._notch[1] = _NOTCH_BY_MAINS_HZ[mains_hz]
        self._state = words(channels * _STATE_WORDS, _BIAS)
        self._is_started = False

    def add_block(self, samples: ptr16, start: int) -> None:
        """Take BLOCK_SAMPLES samples of each channel, interleaved, from samples[start] on."""
        if not self._is_raw:
            _follow_envelope(samples, start, self._channels, self.levels)
            return
        if not self._is_started:
            # Starting from zero, the sensor's resting voltage would look like a hard flex.
            for channel in range(self._channels):
                self._state[channel * _STATE_WORDS] = samples[start + channel] << 8
                self._state[channel * _STATE_WORDS + 1] = 0
            self._is_started = True
        _follow_raw(samples, start, self._channels, self._state, self._notch, self.levels)
