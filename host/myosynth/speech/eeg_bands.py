"""The EEG board's own code, run over a recording."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from myocore.eeg import BANDS, FAULTS, BandFinder
from myocore.spectrum import BLOCK_SAMPLES, RATE_HZ
from myosim.signals import Floats
from myosynth.recordings.adc_counts import (
    FULL_SCALE,
    MID_SCALE,
    as_samples,
    is_adc_counts,
    resampled,
)
from myosynth.recordings.recording import Recording

_TYPICAL_COUNTS = 120  # RMS; the rails are then 17 times further


@dataclass(frozen=True)
class Frame:
    time_s: float  # of its first sample
    band: str
    fault: str
    shares: list[float]  # of the four bands' scores


def fit_counts_per_unit(values: Floats, rate_hz: float) -> float:
    """The gain that an owner would set: a typical live second is well inside the ADC's range."""
    seconds = np.array_split(values, max(1, int(len(values) / rate_hz)))
    spreads = [second.std() for second in seconds if np.ptp(second)]
    return _TYPICAL_COUNTS / float(np.percentile(spreads, 60)) if spreads else 1.0


def _rail_sides(values: Floats) -> Floats:
    """1 or -1 where the recorder itself clipped, which piles samples on one extreme value."""
    sides = np.zeros(len(values))
    for side in (1, -1):
        below = (side * values).max() - side * values
        near = np.count_nonzero((below > 0) & (below < 0.01 * np.ptp(values)))
        is_at_rail = below == 0
        is_plateau = np.any(is_at_rail[1:] & is_at_rail[:-1])
        if np.ptp(values) and is_plateau and is_at_rail.sum() > max(2, near):
            sides[is_at_rail] = side
    return sides


def find_bands(
    recording: Recording, channel: str, counts_per_unit: float | None = None
) -> Iterator[Frame]:
    """A frame for each whole second of each take."""
    [values] = recording.channels([channel])
    is_counts = counts_per_unit is None and is_adc_counts(values)
    gain = counts_per_unit or fit_counts_per_unit(values, recording.rate_hz)
    sides = _rail_sides(values)
    for take in recording.takes:
        signal = resampled(values[take], recording.rate_hz, RATE_HZ)
        sources = np.linspace(take.start, take.stop, len(signal), endpoint=False).astype(int)
        finder = BandFinder()
        for first in range(0, len(signal) - RATE_HZ + 1, RATE_HZ):
            counts, rows = signal[first : first + RATE_HZ], sources[first : first + RATE_HZ]
            if not is_counts:  # the amplifier blocks the electrodes' offset
                counts = (counts - np.median(counts)) * gain + MID_SCALE
            samples = as_samples(np.where(sides[rows], sides[rows] * FULL_SCALE, counts))
            for start in range(0, RATE_HZ, BLOCK_SAMPLES):
                finder.add_block(samples, start)
            total = max(sum(finder.scores), 1)
            shares = [score / total for score in finder.scores]
            time_s = float(recording.time_s[take.start]) + first / RATE_HZ
            yield Frame(time_s, BANDS[finder.band], FAULTS[finder.fault], shares)
