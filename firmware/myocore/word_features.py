"""What the board's word network looks at: an utterance's frames, summarised in 87 numbers.

For each band and channel: the level in each third of the utterance, in all of it, and against the
band above. For each band: how much the channels move together. For each channel: its slow shape,
in six parts.
"""

from myocore.speech import SpeechFrames
from myocore.viper import const, micropython, ptr16, ptr32, words

FEATURES = const(87)
BIAS = const(1 << 15)  # of every feature; all are under twice this

# The layout of a frame. Viper can only use constants from its own module.
_BANDS = const(7)
_MEANS = const(28)
_TRACKS = const(31)

_PARTS = const(6)
_KNEE = const(40)  # ten counts: a shape is linear below this and logarithmic above


@micropython.viper
def _average_parts(ring: ptr16, capacity: int, first: int, count: int, parts: ptr32) -> object:
    """Each track's mean in each part, and after those, the sum of its means."""
    whole = _PARTS * _TRACKS
    for index in range(whole + _TRACKS):
        parts[index] = 0
    for part in range(_PARTS):
        begin = part * count // _PARTS
        end = (part + 1) * count // _PARTS
        at = part * _TRACKS
        for frame in range(begin, end):
            row = (first + frame) % capacity * _TRACKS
            for track in range(_TRACKS):
                parts[at + track] += ring[row + track]
        for track in range(_TRACKS):
            mean = parts[at + track] // (end - begin)
            parts[at + track] = mean
            parts[whole + track] += mean
    return None


@micropython.viper
def _describe(parts: ptr32, out: ptr32) -> object:
    whole = _PARTS * _TRACKS
    at = 0
    for band in range(_BANDS):
        for track in range(4 * band, 4 * band + 2):
            for third in range(3):
                row = 2 * third * _TRACKS + track
                out[at + third] = parts[row] + parts[row + _TRACKS] + BIAS
            out[at + 3] = parts[whole + track] + BIAS
            at += 4
            if band > 0:
                out[at] = parts[whole + track] - parts[whole + track - 4] + BIAS
                at += 1
        out[at] = parts[whole + 4 * band + 2] - parts[whole + 4 * band + 3] + BIAS
        at += 1
    for track in range(_MEANS, _MEANS + 2):
        for part in range(_PARTS):
            swing = parts[part * _TRACKS + track] - parts[whole + track] // _PARTS
            size = (swing if swing > 0 else 0 - swing) + _KNEE
            steps = 0 - _KNEE
            while size >= 2 * _KNEE:
                size >>= 1
                steps += _KNEE
            out[at] = BIAS + steps + size if swing > 0 else BIAS - steps - size
            at += 1
    return None


class WordFeatures:
    def __init__(self) -> None:
        self.values = words(FEATURES)
        self._parts = words((_PARTS + 1) * _TRACKS)

    def measure(self, frames: SpeechFrames, first: int, count: int) -> None:
        """Fill `values` from at least six frames."""
        _average_parts(frames.ring, frames.capacity, first, count, self._parts)
        _describe(self._parts, self.values)
