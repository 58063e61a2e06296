"""A four-level integer Haar transform of 16-sample blocks, and denoising with it.

Each pair becomes its mean, rounded down, and its difference, which loses nothing. A block's
coefficients are its mean, then 1, 2, 4 and 8 differences, from coarse to fine. The only delay is
the block itself.
"""

from array import array

from myocore.viper import const, micropython, ptr16, ptr32, words

BLOCK_SAMPLES = const(16)
BIAS = const(1 << 15)  # of every stored coefficient
DEFAULT_THRESHOLD_TENTHS = 15

_FULL_SCALE = const(4095)
_MID_SCALE = const(2048)
_LEAST_NOISE = const(256)  # one count; any lower and the estimate could not rise by its 256th


@micropython.viper
def _forward(samples: ptr16, start: int, stride: int, means: ptr16, out: ptr16) -> object:
    for index in range(BLOCK_SAMPLES):
        means[index] = samples[start + index * stride] + BIAS
    pairs = BLOCK_SAMPLES >> 1
    while pairs > 0:
        for pair in range(pairs):
            first = means[2 * pair]
            second = means[2 * pair + 1]
            means[pair] = (first + second) >> 1
            out[pairs + pair] = first - second + BIAS
        pairs >>= 1
    out[0] = means[0]
    return None


@micropython.viper
def _shrink(coefficients: ptr16, noises: ptr32, channel: int, threshold_tenths: int) -> object:
    """The non-negative garrote: zero under the threshold, and ever less change above it."""
    finest = 0
    for index in range(BLOCK_SAMPLES >> 1, BLOCK_SAMPLES):
        difference = coefficients[index] - BIAS
        finest += (difference if difference > 0 else 0 - difference) << 5
    # Falling eight times faster than it rises, the estimate settles on the pauses between words:
    # about 0.77 standard deviations, in Q8.
    noise = noises[channel]
    if noise == 0:
        noise = finest
    elif finest < noise:
        noise -= noise >> 5
    else:
        noise += noise >> 8
    if noise < _LEAST_NOISE:
        noise = _LEAST_NOISE
    noises[channel] = noise

    threshold = ((noise >> 4) * threshold_tenths * 47) >> 8  # Q4
    pairs = BLOCK_SAMPLES >> 1
    while pairs > 0:
        limit = (threshold + 8) >> 4
        for index in range(pairs, 2 * pairs):
            difference = coefficients[index] - BIAS
            if difference > limit:
                difference -= limit * limit // difference
            elif difference + limit < 0:
                difference += limit * limit // (0 - difference)
            else:
                difference = 0
            coefficients[index] = difference + BIAS
        threshold = (threshold * 181) >> 8  # each level of means halves the noise's power
        pairs >>= 1
    return None


@micropython.viper
def _inverse(coefficients: ptr16, out: ptr16) -> object:
    out[0] = coefficients[0]
    pairs = 1
    while pairs < BLOCK_SAMPLES:
        pair = pairs
        while pair > 0:  # backwards, so that no mean is overwritten before it is used
            pair -= 1
            difference = coefficients[pairs + pair] - BIAS
            second = out[pair] - (difference >> 1)
            out[2 * pair] = second + difference
            out[2 * pair + 1] = second
        pairs <<= 1
    for index in range(BLOCK_SAMPLES):
        value = out[index] - BIAS
        if value < 0:
            value = 0
        out[index] = value if value < _FULL_SCALE else _FULL_SCALE
    return None


@micropython.viper
def _as_codes(coefficients: ptr16, out: ptr16) -> object:
    out[0] = coefficients[0] - BIAS
    for index in range(1, BLOCK_SAMPLES):
        out[index] = ((coefficients[index] - BIAS) >> 1) + _MID_SCALE
    return None


class Denoiser:
    """The threshold is in tenths of the noise's standard deviation, which each channel estimates
    for itself. At 0 the signal comes back exactly."""

    def __init__(self, channels: int, threshold_tenths: int = DEFAULT_THRESHOLD_TENTHS) -> None:
        if not 0 <= threshold_tenths <= 100:
            raise ValueError("the threshold must be from 0 to 100 tenths")
        self.coefficients = [array("H", [BIAS] * BLOCK_SAMPLES) for _ in range(channels)]
        self._channels = channels
        self._threshold_tenths = threshold_tenths
        self._means = array("H", [0] * BLOCK_SAMPLES)
        self._noises = words(channels)

    @micropython.native
    def add_block(self, samples: ptr16, start: int) -> None:
        """Take BLOCK_SAMPLES 12-bit samples of each channel, interleaved, from samples[start]."""
        for channel in range(self._channels):
            coefficients = self.coefficients[channel]
            _forward(samples, start + channel, self._channels, self._means, coefficients)
            _shrink(coefficients, self._noises, channel, self._threshold_tenths)

    def signal_into(self, channel: int, codes: ptr16) -> None:
        """Fill codes with the block's denoised samples, for a 12-bit DAC."""
        _inverse(self.coefficients[channel], codes)

    def coefficients_into(self, channel: int, codes: ptr16) -> None:
        """Fill codes with the mean, then the differences, halved to fit around mid-scale."""
        _as_codes(self.coefficients[channel], codes)
