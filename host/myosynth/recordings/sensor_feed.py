"""A recording as a band's sensors would feel it. Time 0 is the recording's first sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from myosim import body, emg_sensor
from myosim.emg_sensor import SignalKind
from myosim.signals import Floats
from myosynth.recordings.recording import Recording

_PEAK_WINDOW_S = 0.3
_PEAK_PERCENTILE = 98


@dataclass(frozen=True)
class Scaling:
    """How a recording's numbers become a sensor's voltage."""

    kind: SignalKind
    millivolts_per_unit: float


def _takes(
    recording: Recording, values: Floats, kind: SignalKind
) -> Iterator[tuple[slice, Floats]]:
    for take in recording.takes:
        yield (
            take,
            emg_sensor.resample(recording.time_s[take], values[take], recording.rate_hz, kind),
        )


def _looks_like_envelope(values: Floats, rate_hz: float) -> bool:
    """An envelope is never negative, changes slowly, and falls far below its peak at rest.

    Raw ADC counts are never negative either, but they change fast; drift is slow, but sits high.
    """
    lag = max(1, round(rate_hz / 200))
    is_slow = np.std(values[lag:] - values[:-lag]) < 0.3 * np.std(values)
    low, high = np.percentile(values, (5, 99))
    return bool(is_slow and values.min() >= -0.02 * high and low < high / 2)


def guess_kind(recording: Recording, channels: Sequence[str]) -> SignalKind:
    live = [values for values in recording.channels(channels) if np.ptp(values)]
    is_envelope = live and all(_looks_like_envelope(values, recording.rate_hz) for values in live)
    return "envelope" if is_envelope else "raw"


def fit_scaling(
    recordings: Sequence[Recording], channels: Sequence[str], kind: SignalKind
) -> Scaling:
    """Turn the sensor's gain until the strongest muscle's peak is a hard flex."""
    from scipy.ndimage import uniform_filter1d  # slow to import, and `sim` seldom needs it

    window = round(_PEAK_WINDOW_S * emg_sensor.RATE_HZ)
    peak = 0.0
    for name in channels:
        means = [
            uniform_filter1d(np.abs(signal), window)[:: window // 10]
            for recording in recordings
            for _, signal in _takes(recording, recording.channels([name])[0], kind)
        ]
        peak = max(peak, float(np.percentile(np.concatenate(means), _PEAK_PERCENTILE)))
    return Scaling(kind, float(f"{emg_sensor.FULL_EFFORT_MV / peak:.6g}") if peak else 1.0)


def muscle_mv(recording: Recording, values: Floats, scaling: Scaling) -> Floats:
    """One channel at the sensor's rate. The muscle rests between takes and after the last."""
    millivolts = np.zeros(round(recording.seconds * emg_sensor.RATE_HZ) + 2)
    for take, signal in _takes(recording, values, scaling.kind):
        start = round((recording.time_s[take.start] - recording.time_s[0]) * emg_sensor.RATE_HZ)
        millivolts[start : start + len(signal)] = signal * scaling.millivolts_per_unit
    return millivolts


def motion(recording: Recording) -> Floats:
    """Its three or six rows, at the sensor's rate. The arm holds still between and after takes."""
    elapsed_s = recording.time_s - recording.time_s[0]
    times_s = np.arange(round(recording.seconds * body.RATE_HZ) + 2) / body.RATE_HZ
    is_held = times_s > recording.seconds
    for take in recording.takes[1:]:
        last_s = elapsed_s[take.start - 1]
        gap = slice(*np.searchsorted(times_s, (last_s, elapsed_s[take.start])))
        times_s[gap], is_held[gap] = last_s, True
    rows = np.array([np.interp(times_s, elapsed_s, axis) for axis in recording.motion.values()])
    rows[3:, is_held] = 0
    return rows
