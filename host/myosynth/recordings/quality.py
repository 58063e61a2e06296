"""Signs of a bad recording: flat and railed channels, gaps and mains hum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myosim.signals import Floats
from myosynth.recordings.recording import Recording

MAINS_HZ = (50, 60)
HUM_DB = 10  # above the neighbouring frequencies

_GAP_PERIODS = 1.75
_PILE_RATIO = 3
_FEWEST_CLIPPED = 4
_RAILED_SHARE = 0.01
_RAILED_S = 0.5
_SPECTRUM_SEGMENTS = 200
_NOT_ELECTRODES = ("deg", "flag")  # units of columns that may well rest at their limit


@dataclass(frozen=True)
class Spectrum:
    frequency_hz: Floats
    density: Floats

    def hum(self) -> tuple[int, float] | None:
        """The stronger mains frequency and its height in dB; None if neither is in range."""
        heights = []
        for mains_hz in MAINS_HZ:
            distance_hz = np.abs(self.frequency_hz - mains_hz)
            peak = self.density[distance_hz <= 1]
            around = self.density[(distance_hz > 2) & (distance_hz < 8)]
            if peak.size and around.size and peak.max() > 0:
                # A peak with no share of the power is rounding, not hum.
                floor = max(np.median(around), 1e-9 * self.density.max())
                heights.append((float(10 * np.log10(peak.max() / floor)), mains_hz))
        return max(heights)[::-1] if heights else None


def clipped(values: Floats) -> NDArray[np.bool_]:
    """Samples piled up at the highest or lowest value, where a free signal thins out."""
    is_clipped = np.zeros(len(values), bool)
    for extreme in (np.min, np.max):
        at_limit = values == extreme(values)
        if (count := at_limit.sum()) >= _FEWEST_CLIPPED:
            inside = values[~at_limit]
            if not inside.size or count > _PILE_RATIO * np.sum(inside == extreme(inside)):
                is_clipped |= at_limit
    return is_clipped


def faults(recording: Recording) -> list[str]:
    """Warnings for the channels that no model should learn from."""
    flat, railed = [], []
    for name, values in recording.signals.items():
        if recording.units.get(name) in _NOT_ELECTRODES:
            continue
        if not np.ptp(values):
            flat.append(name)
            continue
        is_clipped = clipped(values)
        edges = np.flatnonzero(np.diff(is_clipped, prepend=False, append=False))
        longest_s = np.max(edges[1::2] - edges[::2], initial=0) / recording.rate_hz
        if is_clipped.mean() >= _RAILED_SHARE or longest_s >= _RAILED_S:
            first_s = recording.time_s[edges[0]]
            railed.append(f"{name} ({is_clipped.mean():.1%} of samples, from {first_s:.2f} s)")
    return [
        f"{recording.name}: {fault}: {', '.join(names)}. Check the {remedy}."
        for fault, names, remedy in (
            ("flat, so railed or switched off", flat, "electrodes"),
            ("railed or clipped", railed, "electrodes and the gain"),
        )
        if names
    ]


def steps_in_samples(recording: Recording) -> Floats:
    """From each sample to the next: 1, or more across a gap. A clock's jitter is no gap."""
    steps = np.diff(recording.time_s) * recording.rate_hz
    return np.where(steps > _GAP_PERIODS * min(np.median(steps), 1), np.rint(steps), 1)


def spectrum(recording: Recording, values: Floats) -> Spectrum:
    """The mean over seconds spread through the recording, none across a jump in time."""
    longest = max(take.stop - take.start for take in recording.takes)
    size = min(longest, max(16, round(recording.rate_hz)))
    starts = np.concatenate(
        [np.arange(take.start, take.stop - size + 1, max(1, size // 2)) for take in recording.takes]
    )
    starts = starts[:: len(starts) // _SPECTRUM_SEGMENTS + 1]

    from scipy.signal import periodogram

    segments = values[starts[:, None] + np.arange(size)]
    frequency_hz, density = periodogram(segments, recording.rate_hz, "hann", detrend="linear")
    return Spectrum(frequency_hz, density.mean(axis=0))
