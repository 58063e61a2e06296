"""The published 1D CNN, in numpy: two pooled layers of 100 filters, then 100 dense units."""

import numpy as np
from numpy.typing import NDArray

from myosim.signals import Floats

Layers = list[tuple[Floats, Floats]]  # weights and offsets

WIDTHS = (12, 6)

_UNITS = 100
_EPOCHS = 20
_BATCH = 16
_STEP = 1e-3
_DECAY = 0.1


def _patches(values: Floats, width: int) -> Floats:
    """(example, time, channel) becomes (example, time, tap and channel), for an even time."""
    length = (values.shape[1] - width + 1) // 2 * 2
    return np.concatenate([values[:, tap : tap + length] for tap in range(width)], axis=2)


def _forward(
    layers: Layers, values: Floats
) -> tuple[Floats, list[Floats], list[NDArray[np.bool_]]]:
    """The scores, with each layer's input and the outputs that it let through."""
    inputs, gates = [], []
    for index, (weights, offsets) in enumerate(layers):
        is_convolution = index < len(WIDTHS)
        values = (
            _patches(values, WIDTHS[index]) if is_convolution else values.reshape(len(values), -1)
        )
        inputs.append(values)
        sums = values @ weights + offsets
        if is_convolution:
            values = np.maximum(np.maximum(sums[:, ::2], sums[:, 1::2]), 0)
            gates.append((sums > 0) & (sums == values.repeat(2, axis=1)))
        else:
            values = np.maximum(sums, 0)
            gates.append(sums > 0)
    return sums, inputs, gates


def scores(layers: Layers, values: Floats) -> Floats:
    """values is (example, time, channel)."""
    return _forward(layers, values)[0]


def gradients(layers: Layers, values: Floats, targets: Floats) -> Layers:
    """Of the mean cross-entropy."""
    sums, inputs, gates = _forward(layers, values)
    odds = np.exp(sums - sums.max(axis=1, keepdims=True))
    error = (odds / odds.sum(axis=1, keepdims=True) - targets) / len(values)
    found: Layers = []
    for index in reversed(range(len(layers))):
        weights = layers[index][0]
        rows = error.reshape(-1, weights.shape[1])
        found.insert(0, (inputs[index].reshape(len(rows), -1).T @ rows, rows.sum(axis=0)))
        if not index:
            break
        error, gate = error @ weights.T, gates[index - 1]
        if index < len(WIDTHS):  # each sample gathers from every patch that held it
            by_tap = np.split(error, WIDTHS[index], axis=2)
            error = np.zeros_like(error, shape=gate[:, ::2].shape)
            for tap, part in enumerate(by_tap):
                error[:, tap : tap + part.shape[1]] += part
        if index <= len(WIDTHS):
            error = error.reshape(gate[:, ::2].shape).repeat(2, axis=1)
        error = error * gate
    return found


def train(values: Floats, targets: Floats) -> Layers:
    """Adam, with weight decay."""
    random = np.random.default_rng(0)
    values, targets = values.astype(np.float32), targets.astype(np.float32)
    length = values.shape[1]
    for width in WIDTHS:
        length = (length - width + 1) // 2
    fan_ins = (WIDTHS[0] * values.shape[2], WIDTHS[1] * _UNITS, length * _UNITS, _UNITS)
    layers = [
        (
            random.normal(0, fan_in**-0.5, (fan_in, units)).astype(values.dtype),
            np.zeros(units, values.dtype),
        )
        for fan_in, units in zip(fan_ins, (_UNITS, _UNITS, _UNITS, targets.shape[1]), strict=True)
    ]
    arrays = [array for layer in layers for array in layer]
    moments = [(np.zeros_like(array), np.zeros_like(array)) for array in arrays]
    steps = 0
    for _ in range(_EPOCHS):
        for batch in np.array_split(random.permutation(len(values)), len(values) // _BATCH + 1):
            steps += 1
            step = _STEP * (1 - 0.999**steps) ** 0.5 / (1 - 0.9**steps)
            slopes = [
                s for layer in gradients(layers, values[batch], targets[batch]) for s in layer
            ]
            for array, slope, (mean, square) in zip(arrays, slopes, moments, strict=True):
                mean += 0.1 * (slope - mean)
                square += 0.001 * (slope**2 - square)
                array -= step * (mean / (np.sqrt(square) + 1e-8) + _DECAY * array)
    return layers
