"""What the decision tree looks at: muscle levels on a logarithmic scale.

In order: each channel, their sum, then the difference of each pair of channels. Differences of
logarithms stay the same when a gesture is made more softly. An octave is STEPS_PER_OCTAVE.
"""

from myocore.viper import const, micropython, ptr32

STEPS_PER_OCTAVE = const(32)
EQUAL = const(512)  # a difference between two equal channels

_PEAK = const(1024)
_FLOOR = const(32)  # keeps the noise of a resting muscle from spanning octaves


def feature_count(channels: int) -> int:
    return channels + 1 + channels * (channels - 1) // 2


@micropython.viper
def extract(levels: ptr32, channels: int, peak_level: int, features: ptr32) -> object:
    """Fill features. A level of zero gives 0, and peak_level gives 161."""
    total = 0
    for index in range(channels + 1):
        if index < channels:
            effort = levels[index] * _PEAK // peak_level
            total += effort
        else:
            effort = total
        # A straight line within each octave is within 6% of the logarithm, and needs no table.
        effort += _FLOOR
        steps = 0
        while effort >= 2 * _FLOOR:
            effort >>= 1
            steps += STEPS_PER_OCTAVE
        features[index] = steps + effort - _FLOOR
    at = channels + 1
    for first in range(channels):
        for second in range(first + 1, channels):
            features[at] = features[first] - features[second] + EQUAL
            at += 1
    return None
