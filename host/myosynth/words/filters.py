"""Filters for a whole utterance, a row for each channel. They look both ways, so add no delay."""

from functools import cache

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter1d
from scipy.signal import butter, fftconvolve, sosfiltfilt

from myosim.signals import Floats
from myosynth.words.recipe import Filter

# Both, since a recording does not say where it was made, and two narrow gaps cost little.
HUM_HZ = (50, 60, 100, 120)
MUSCLE_HZ = (20, 450)

_HUM_WINDOW_S = 0.6
_HEARTBEAT_S = 0.02  # the Ricker wavelet's width


@cache
def band_sections(low_hz: float, high_hz: float, rate_hz: float) -> Floats:
    edges_hz = (low_hz, min(high_hz, 0.45 * rate_hz))
    return np.asarray(butter(2, edges_hz, "band", fs=rate_hz, output="sos"))


def band_pass(signal: Floats, low_hz: float, high_hz: float, rate_hz: float) -> Floats:
    padding = min(signal.shape[1] - 1, round(rate_hz / 4))
    return np.asarray(sosfiltfilt(band_sections(low_hz, high_hz, rate_hz), signal, padlen=padding))


def smoothed(signal: Floats, seconds: float, rate_hz: float) -> Floats:
    return np.asarray(uniform_filter1d(signal, max(1, round(seconds * rate_hz))))


def without_hum(signal: Floats, rate_hz: float) -> Floats:
    """Subtracts each tone as measured nearby. A notch would ring through a short utterance."""
    signal = signal - np.median(signal, axis=1, keepdims=True)
    window = np.hanning(round(_HUM_WINDOW_S * rate_hz))[None]
    weight = fftconvolve(np.ones((1, signal.shape[1])), window, "same")
    slow = fftconvolve(signal, window, "same", axes=1) / weight
    for hz in HUM_HZ:
        if hz < rate_hz / 2:
            tone = np.exp(2j * np.pi * hz / rate_hz * np.arange(signal.shape[1]))
            amplitude = fftconvolve((signal - slow) / tone, window, "same", axes=1) / weight
            signal = signal - 2 * (amplitude * tone).real
    return signal


def _without_heartbeat(signal: Floats, rate_hz: float) -> Floats:
    half = round(4 * _HEARTBEAT_S * rate_hz)
    widths = np.arange(-half, half + 1) / (_HEARTBEAT_S * rate_hz)
    ricker = (1 - widths**2) * np.exp(-(widths**2) / 2)
    ricker /= np.abs(np.fft.rfft(ricker, 16 * len(ricker))).max()
    return np.asarray(signal - convolve1d(signal, ricker))


def filtered(signal: Floats, rate_hz: float, kind: Filter) -> Floats:
    signal = without_hum(signal, rate_hz)
    if kind is Filter.HUM:
        return signal
    averaged = smoothed(signal, 8 / 250, rate_hz)
    return _without_heartbeat(band_pass(averaged, 1.5, 50, rate_hz), rate_hz)


def envelope(signal: Floats, rate_hz: float) -> Floats:
    return smoothed(np.abs(band_pass(signal, *MUSCLE_HZ, rate_hz)), 0.06, rate_hz)


def loud_centre(signal: Floats, rate_hz: float) -> int:
    """The sample around which the muscles' activity balances."""
    loudness = smoothed(envelope(signal, rate_hz).sum(axis=0), 0.15, rate_hz)
    weights = np.maximum(loudness - loudness.mean(), 0) ** 2 + 1e-30
    return int(np.average(np.arange(len(weights)), weights=weights))
