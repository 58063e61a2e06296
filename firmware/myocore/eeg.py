"""From one EEG channel to the strongest rhythm of each second, or the reason for having none."""

from array import array

from myocore.spectrum import BLOCK_SAMPLES, TOP_HZ, Spectrum
from myocore.viper import const, micropython, ptr16, ptr32, words

BANDS = ("delta", "theta", "alpha", "beta", "none")
DELTA, THETA, ALPHA, BETA, NONE = range(5)
FAULTS = ("", "clipping", "loose", "blink")
CLEAN, CLIPPING, LOOSE, BLINK = range(4)

_FIRST_BINS_HZ = array("H", (1, 4, 8, 13, TOP_HZ + 1))
# Noise in EEG falls with frequency. This tilt, in Q6, stops it from always electing delta.
_TILTS = array("H", [round(64 * hz**0.25) for hz in range(TOP_HZ + 1)])

_BLOCK_SAMPLES = const(16)
_BLOCKS = const(32)
_CLIPPED_SAMPLES = const(3)
_FLAT_BLOCKS = const(8)
_FLAT_LEVEL = const(3 * 16)  # about the ADC's own noise
_HUM_RATIO = const(16)  # of power: an open input picks up little but the mains
_BLINK_RATIO = const(8)  # the slow waves of deep sleep reach 7; most blinks pass 10


@micropython.viper
def _survey(samples: ptr16, start: int, block: int, means: ptr32, ranges: ptr32) -> int:
    """Note a block's mean, in sixteenths of a count, and range. Returns how many are clipped."""
    total = 0
    clipped = 0
    low = 4095
    high = 0
    for index in range(_BLOCK_SAMPLES):
        value = samples[start + index]
        total += value
        if value < low:
            low = value
        if value > high:
            high = value
        if value == 0 or value == 4095:
            clipped += 1
    means[block] = total
    ranges[block] = high - low
    return clipped


@micropython.viper
def _median(values: ptr32) -> int:
    """Settles one bit at a time, so it needs no sorted copy. Values are under 2**17."""
    median = 0
    bit = 1 << 16
    while bit > 0:
        below = 0
        for index in range(_BLOCKS):
            if values[index] < median + bit:
                below += 1
        if 2 * below <= _BLOCKS:
            median += bit
        bit >>= 1
    return median


@micropython.viper
def _swings(means: ptr32, ranges: ptr32, centre: int, swings: ptr32) -> int:
    """How far each block strays from centre. Returns the largest slow part of that."""
    peak = 0
    for index in range(_BLOCKS):
        slow = means[index] - centre
        if slow < 0:
            slow = 0 - slow
        if slow > peak:
            peak = slow
        fast = 5 * ranges[index]
        swings[index] = slow if slow > fast else fast
    return peak


@micropython.viper
def _score(powers: ptr32, tilts: ptr16, first_bins: ptr16, scores: ptr32, peaks: ptr32) -> int:
    """Each band's strongest three neighbouring bins, and strongest one. Returns the best band.

    A sum over the band would favour wide beta, and a mean would favour narrow delta.
    """
    winner = 0
    for band in range(4):
        best = 0
        peak = 0
        last = 0
        before_last = 0
        for hz in range(first_bins[band], first_bins[band + 1]):
            power = powers[hz] * tilts[hz]
            if power + last + before_last > best:
                best = power + last + before_last
            if powers[hz] > peak:
                peak = powers[hz]
            before_last = last
            last = power
        scores[band] = best
        peaks[band] = peak
        if best > scores[winner]:
            winner = band
    return winner


class BandFinder:
    """After each frame, `band` indexes BANDS, `fault` indexes FAULTS, and `scores` holds the four
    bands' strengths, which compare only within that frame."""

    def __init__(self) -> None:
        self.band = NONE
        self.fault = CLEAN
        self.scores = words(4)
        self.spectrum = Spectrum()
        self._peaks = words(4)
        self._means = words(_BLOCKS)
        self._ranges = words(_BLOCKS)
        self._swings = words(_BLOCKS)
        self._clipped_samples = 0
        self._flat_blocks = 0
        self._usual_level = 0

    @micropython.native
    def add_block(self, samples: ptr16, start: int) -> bool:
        """Take BLOCK_SAMPLES samples from samples[start] on. True when they complete a frame."""
        is_complete = self.gather(samples, start)
        if is_complete:
            self.judge()
        return is_complete

    def gather(self, samples: ptr16, start: int) -> bool:
        """The first half of add_block. When it is True, `judge` must come before the next."""
        block = self.spectrum.filled_samples // BLOCK_SAMPLES
        self._clipped_samples += _survey(samples, start, block, self._means, self._ranges)
        if self._ranges[block] == 0:
            self._flat_blocks += 1
        return self.spectrum.add_block(samples, start)

    def judge(self) -> None:
        band = self._strongest_band()
        self.fault = self._find_fault(band)
        self.band = NONE if self.fault else band
        self._clipped_samples = self._flat_blocks = 0

    def _strongest_band(self) -> int:
        scores, peaks = self.scores, self._peaks
        band = _score(self.spectrum.powers, _TILTS, _FIRST_BINS_HZ, scores, peaks)
        # Beta has the most bins in which noise can get lucky, so a close call goes to the peak.
        if band >= ALPHA and abs(scores[ALPHA] - scores[BETA]) < scores[band] >> 2:
            return ALPHA if peaks[ALPHA] >= peaks[BETA] else BETA
        return band

    def _find_fault(self, band: int) -> int:
        if self._clipped_samples >= _CLIPPED_SAMPLES:
            return CLIPPING
        peak = _swings(self._means, self._ranges, _median(self._means), self._swings)
        level = _median(self._swings)
        hum = max(self.spectrum.powers[TOP_HZ + 1], self.spectrum.powers[TOP_HZ + 2])
        is_flat = level < _FLAT_LEVEL or self._flat_blocks >= _FLAT_BLOCKS
        if is_flat or hum > _HUM_RATIO * self._peaks[band]:
            return LOOSE
        # A long blink raises its own frame's level, so earlier frames may speak for it.
        usual = self._usual_level or level
        self._usual_level = usual + ((min(level, 2 * usual) - usual) >> 2)
        quiet = max(min(level, usual), level >> 2)
        return BLINK if peak > _BLINK_RATIO * quiet else CLEAN
