"""Feature sets. Each turns a filtered utterance into groups of numbers of fixed sizes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.adc_counts import resampled
from myosynth.words import kernels
from myosynth.words.filters import band_pass, envelope, loud_centre, smoothed
from myosynth.words.recipe import Features

Arrays = dict[str, Floats]

_BAND_EDGES_HZ = (1, 4, 10, 20, 40, 70, 110, 220, 450)
_CONTOUR_RATE_HZ = 50
_CENTRED_S = 1.2
_PUBLISHED_RATE_HZ = 250
_FRAME_SAMPLES = 32
_FLOOR = 0.01  # of a channel's usual level, so that a dead channel has a logarithm


def fit(kind: Features, signals: Sequence[Floats], rate_hz: float) -> Arrays:
    """What the set learns from the training utterances, without their labels."""
    levels = np.median([envelope(signal, rate_hz).mean(axis=1) for signal in signals], axis=0)
    arrays = {"levels": np.where(levels > 0, levels, 1)}
    if kind is not Features.MIXED:
        longest_s = np.percentile([signal.shape[1] for signal in signals], 95) / rate_hz
        return arrays | {"padded_s": np.array(max(longest_s, 0.2))}
    random = np.random.default_rng(0)
    scaled = [signal / arrays["levels"][:, None] for signal in signals]
    contours = [_contours(signal, rate_hz) for signal in scaled]
    arrays["signal_kernels"], arrays["signal_limits"] = kernels.draw(scaled, 60, random)
    arrays["contour_kernels"], arrays["contour_limits"] = kernels.draw(contours, 40, random)
    return arrays


def extract(kind: Features, signal: Floats, rate_hz: float, arrays: Arrays) -> list[Floats]:
    signal = signal / arrays["levels"].reshape(len(signal), 1)
    if kind is Features.MIXED:
        return [np.ravel(group) for group in _mixed(signal, rate_hz, arrays)]
    if kind is Features.SIX:
        return [_six(signal)]
    signal = resampled(signal, rate_hz, _PUBLISHED_RATE_HZ)
    length = round(float(arrays["padded_s"]) * _PUBLISHED_RATE_HZ)
    padded = np.pad(signal, ((0, 0), (0, length)))[:, :length]
    return [padded.ravel() if kind is Features.SAMPLES else _frames(padded)]


def _part_means(values: Floats, parts: int) -> Floats:
    return np.stack([part.mean(axis=-1) for part in np.array_split(values, parts, axis=-1)], -1)


def _contours(signal: Floats, rate_hz: float) -> Floats:
    """Each channel's effort, and the slow movement of its electrodes."""
    effort = np.log(np.abs(envelope(signal, rate_hz)) + _FLOOR)
    effort -= np.median(effort, axis=1, keepdims=True)
    movement = np.arcsinh(band_pass(signal, 0.7, 12, rate_hz)) / 2
    return np.concatenate([effort, movement])[:, :: round(rate_hz / _CONTOUR_RATE_HZ)]


def _log_covariances(bands: Floats) -> Floats:
    channels = bands.shape[1]
    covariances = bands @ bands.transpose(0, 2, 1) / bands.shape[2] + _FLOOR**2 * np.eye(channels)
    values, vectors = np.linalg.eigh(covariances)
    logs = vectors * np.log(np.maximum(values, _FLOOR**2))[:, None] @ vectors.transpose(0, 2, 1)
    rows, columns = np.triu_indices(channels)
    return np.asarray(logs[:, rows, columns])


def _mixed(signal: Floats, rate_hz: float, arrays: Arrays) -> list[Floats]:
    """Views that suit different sensors and timings. Training weighs each by how well it does."""
    edges_hz = [pair for pair in pairwise(_BAND_EDGES_HZ) if pair[0] < 0.4 * rate_hz]
    bands = np.array([band_pass(signal, *pair, rate_hz) for pair in edges_hz])
    sizes = np.abs(bands)
    spread = np.percentile(smoothed(sizes, 0.06, rate_hz), (10, 50, 90, 100), axis=2)
    contours = _contours(signal, rate_hz)

    centre = loud_centre(signal, rate_hz) // round(rate_hz / _CONTOUR_RATE_HZ)
    half = round(_CENTRED_S * _CONTOUR_RATE_HZ / 2)
    centred = np.pad(contours, ((0, 0), (half, half)))[:, centre : centre + 2 * half]
    return [
        kernels.shares_above(signal, arrays["signal_kernels"], arrays["signal_limits"]),
        kernels.shares_above(contours, arrays["contour_kernels"], arrays["contour_limits"]),
        _log_covariances(bands),
        np.log(np.abs(spread) + _FLOOR),
        np.log(np.concatenate([_part_means(sizes, parts) for parts in (1, 2, 4)], -1) + _FLOOR),
        np.arcsinh(_part_means(signal, 12)),
        _part_means(centred, 12),
    ]


def _crossing_rate(values: Floats) -> Floats:
    return np.asarray(np.diff(values > 0).mean(axis=-1))


def _six(signal: Floats) -> Floats:
    swing = signal - signal.mean(axis=1, keepdims=True)
    rms = np.sqrt(np.mean(signal**2, axis=1))
    sizes = (np.abs(swing).mean(axis=1), rms, swing.var(axis=1), swing.std(axis=1))
    return np.concatenate([*sizes, _crossing_rate(swing), _crossing_rate(np.diff(swing))])


def _frames(signal: Floats) -> Floats:
    nine_points_s = 9 / _PUBLISHED_RATE_HZ
    slow = smoothed(
        smoothed(signal, nine_points_s, _PUBLISHED_RATE_HZ), nine_points_s, _PUBLISHED_RATE_HZ
    )
    whole, low, high = (
        np.lib.stride_tricks.sliding_window_view(values, _FRAME_SAMPLES, 1)[
            :, :: _FRAME_SAMPLES // 2
        ]
        for values in (signal, slow, signal - slow)
    )
    spectrum = np.abs(np.fft.rfft(whole * np.hanning(_FRAME_SAMPLES)))
    in_time = [values.mean(axis=2) for values in (low, low**2, np.abs(high), high**2)]
    parts = (*in_time, _crossing_rate(high), spectrum)
    return np.arcsinh(np.concatenate([part.ravel() for part in parts]))
