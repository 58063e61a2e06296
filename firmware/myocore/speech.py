"""From two channels of speech EMG at 1 kHz to a ring of 32 ms frames.

A frame is a row of tracks. For each of seven bands, from about 200 Hz down to 1 Hz, it has four
levels: each channel, their sum and their difference. Then come each channel's mean, and the
loudness. Levels are logarithms, so that a word keeps its shape when it is said more softly.
"""

from myocore.viper import const, filled, micropython, ptr16, ptr32, words

RATE_HZ = 1000
CHANNELS = const(2)
BLOCK_SAMPLES = const(16)
FRAME_MS = 32
STEPS_PER_OCTAVE = const(32)

BANDS = const(7)
MEANS = const(4 * BANDS)  # the first of the two tracks of means, in quarters of a count
LOUDNESS = const(MEANS + CHANNELS)
TRACKS = const(LOUDNESS + 1)

_LOUD_BANDS = const(3)  # lower ones carry movement and heartbeat as much as muscle
_FLOOR = const(32)  # a quarter of a count


@micropython.viper
def _split(samples: ptr16, start: int, state: ptr32, totals: ptr32) -> object:
    """Add a block to the totals. Four samples make one, in Q4, which passes a chain of ever
    slower low-passes; a band is what one of them removes. The slowest delays by 250 ms."""
    for group in range(BLOCK_SAMPLES >> 2):
        at = start + 4 * CHANNELS * group
        early = samples[at] + samples[at + 2]
        late = samples[at + 4] + samples[at + 6]
        one = (early + late) << 2
        band_one = (early - late) << 2
        early = samples[at + 1] + samples[at + 3]
        late = samples[at + 5] + samples[at + 7]
        two = (early + late) << 2
        band_two = (early - late) << 2
        totals[MEANS] += one
        totals[MEANS + 1] += two
        for band in range(BANDS):
            if band > 0:
                shift = band - 1 if band > 1 else 1
                low_one = state[2 * band] + ((one - state[2 * band]) >> shift)
                low_two = state[2 * band + 1] + ((two - state[2 * band + 1]) >> shift)
                # The first low-pass averages two inputs; the others feed their output back.
                state[2 * band] = low_one if band > 1 else one
                state[2 * band + 1] = low_two if band > 1 else two
                band_one = one - low_one
                band_two = two - low_two
                one = low_one
                two = low_two
            both = band_one + band_two
            apart = band_one - band_two
            totals[4 * band] += band_one if band_one > 0 else 0 - band_one
            totals[4 * band + 1] += band_two if band_two > 0 else 0 - band_two
            totals[4 * band + 2] += both if both > 0 else 0 - both
            totals[4 * band + 3] += apart if apart > 0 else 0 - apart
    return None


@micropython.viper
def _close_frame(totals: ptr32, ring: ptr16, at: int) -> object:
    for band in range(_LOUD_BANDS):
        totals[LOUDNESS] += totals[4 * band] + totals[4 * band + 1]
    for track in range(TRACKS):
        total = totals[track]
        totals[track] = 0
        if track >= MEANS and track < LOUDNESS:
            ring[at + track] = total >> 5
        else:
            total += _FLOOR
            level = 0 - _FLOOR
            while total >= 2 * _FLOOR:
                total >>= 1
                level += STEPS_PER_OCTAVE
            ring[at + track] = level + total
    return None


@micropython.viper
def _centre(ring: ptr16, capacity: int, first: int, count: int) -> int:
    mean = 0
    for index in range(count):
        mean += ring[(first + index) % capacity * TRACKS + LOUDNESS]
    mean //= count
    weight = 0
    moment = 0
    for index in range(count):
        excess = ring[(first + index) % capacity * TRACKS + LOUDNESS] - mean
        if excess > 0:
            excess = (excess * excess) >> 6
            weight += excess
            moment += excess * index
    return first + (moment // weight if weight > 0 else count >> 1)


class SpeechFrames:
    """Frames are numbered from 0. The newest overwrites the one `capacity` before it."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.ring = filled("H", capacity * TRACKS)
        self.count = 0
        self.loudness = 0  # of the newest frame
        self._state = words(CHANNELS * BANDS)
        self._totals = words(TRACKS)
        self._is_half_full = False

    def add_block(self, samples: ptr16, start: int) -> bool:
        """Take BLOCK_SAMPLES samples of each channel, interleaved. True if a frame is complete."""
        if not self.count and not self._is_half_full:
            # Starting from zero, the resting voltage would look like a shout.
            for index in range(CHANNELS * BANDS):
                self._state[index] = samples[start + index % CHANNELS] << 4
        _split(samples, start, self._state, self._totals)
        self._is_half_full = not self._is_half_full
        if self._is_half_full:
            return False
        at = self.count % self.capacity * TRACKS
        _close_frame(self._totals, self.ring, at)
        self.loudness = self.ring[at + LOUDNESS]
        self.count += 1
        return True

    def centre(self, first: int, count: int) -> int:
        """The frame around which these frames' loud part balances."""
        return _centre(self.ring, self.capacity, first, count)
