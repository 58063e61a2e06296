"""Random convolution kernels, after ROCKET and MiniRocket (Dempster and co-authors).

A feature is the share of time that a kernel's output spends above a threshold. It does not depend
on when the word comes, and there is nothing to learn but the thresholds, so few examples suffice.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from myosim.signals import Floats

TAPS = 9
DILATIONS = (1, 1, 2, 2, 3, 4, 6, 9, 14, 24)

_THRESHOLDS = 3
_MOST_EXAMPLES = 60  # from which thresholds are drawn


def _outputs(signal: Floats, weights: Floats) -> Iterator[NDArray[np.float32]]:
    single = signal.astype(np.float32)  # twice as fast
    for dilation, kernels in zip(DILATIONS, weights, strict=True):
        reach = TAPS // 2 * dilation
        padded = np.pad(single, ((0, 0), (reach, reach)))
        taps = [padded[:, tap * dilation :][:, : signal.shape[1]] for tap in range(TAPS)]
        yield kernels.astype(np.float32) @ np.concatenate(taps)


def draw(
    signals: Sequence[Floats], count: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Weights and thresholds for `count` kernels at each dilation."""
    channels, shape = len(signals[0]), (len(DILATIONS), count)
    taps = random.normal(size=(*shape, TAPS, 1))
    taps -= taps.mean(axis=2, keepdims=True)
    # Each kernel adds or subtracts a few channels, most often one or two.
    used = np.rint(2 ** random.uniform(0, np.log2(channels), (*shape, 1, 1)))
    is_used = random.random((*shape, 1, channels)).argsort() < used
    mix = is_used * random.choice((-1, 1), is_used.shape)
    weights = (taps * mix).reshape(*shape, -1).round(2)

    examples = [signals[index] for index in random.permutation(len(signals))[:_MOST_EXAMPLES]]
    outputs = []
    for signal in examples:
        moments = random.integers(signal.shape[1], size=50)
        outputs.append([output[:, moments] for output in _outputs(signal, weights)])
    ranked = np.sort(np.concatenate(outputs, axis=2))
    ranks = random.uniform(0.01, 0.99, (*shape, _THRESHOLDS)) * ranked.shape[2]
    return weights, np.take_along_axis(ranked, ranks.astype(int), axis=2).astype(float)


def shares_above(signal: Floats, weights: Floats, thresholds: Floats) -> Floats:
    counts = [
        (output[:, None] > limits[..., None].astype(np.float32)).sum(axis=2, dtype=np.int32)
        for output, limits in zip(_outputs(signal, weights), thresholds, strict=True)
    ]
    return np.asarray(np.ravel(counts) / signal.shape[1])
