"""What the decision tree looks at: muscle levels on a logarithmic scale.

A set of features is each channel, their sum, then the difference of each pair of channels.
Differences of logarithms stay the same when a gesture is made more softly. There are two sets:
the levels now, then their recent average, which tells a gesture's start from another's end.
"""

from myocore.viper import const, micropython, ptr32

STEPS_PER_OCTAVE = const(32)
EQUAL = const(512)  # the difference between two equal channels

_PEAK = const(2048)
_FLOOR = const(32)  # keeps the noise of a resting muscle from spanning octaves


def set_size(channels: int) -> int:
    return channels + 1 + channels * (channels - 1) // 2


@micropython.viper
def average(levels: ptr32, channels: int, totals: ptr32, recent: ptr32) -> object:
    """Move the recent levels on by one block. They trail by 320 ms."""
    for channel in range(channels):
        total = totals[channel] + levels[channel] - recent[channel]
        totals[channel] = total
        recent[channel] = total >> 6
    return None


@micropython.viper
def extract(levels: ptr32, channels: int, peak_level: int, features: ptr32, start: int) -> object:
    """Fill one set, from features[start] on. A level of zero gives 0, and peak_level gives 192."""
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
        features[start + index] = steps + effort - _FLOOR
    at = start + channels + 1
    for first in range(channels):
        for second in range(first + 1, channels):
            features[at] = features[start + first] - features[start + second] + EQUAL
            at += 1
    return None
