"""From groups of features to a score for each word. What is learned is only arrays."""

import warnings
from typing import Any

import numpy as np

from myosim.signals import Floats
from myosynth.words import cnn
from myosynth.words.cnn import Layers
from myosynth.words.features import Arrays
from myosynth.words.recipe import Classifier, Recipe, Reduction

MOST_DEVIATIONS = 4  # so that one jolt of a cable cannot outvote everything else

_COMPONENTS = 40
_PENALTIES = np.logspace(-3, 1.5, 10)  # for features whose variances add up to 1


def spreads(rows: Floats) -> Floats:
    """Each feature's standard deviation. One that never changes gets 1."""
    return np.where(rows.std(axis=0) > 1e-9, rows.std(axis=0), 1)


def _standardised(rows: Floats, arrays: Arrays) -> Floats:
    deviations = (rows - arrays["means"]) / arrays["spreads"]
    clipped = np.clip(deviations, -MOST_DEVIATIONS, MOST_DEVIATIONS)
    return clipped @ arrays["projection"] if "projection" in arrays else clipped


def _as_sequences(rows: Floats, channels: int) -> Floats:
    return rows.reshape(len(rows), channels, -1).transpose(0, 2, 1)


def _fit_quietly(estimator: Any, *data: Floats) -> Any:  # noqa: ANN401
    """A fit that stops early is still usable, and the test on later trials says how usable."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return estimator.fit(*data)


def _projection(rows: Floats, reduction: Reduction) -> Floats:
    from sklearn.decomposition import PCA, FastICA

    count = max(1, min(_COMPONENTS, int(np.linalg.matrix_rank(rows)) - 1))
    method = PCA if reduction is Reduction.PCA else FastICA
    projection = _fit_quietly(method(count, random_state=0), rows).components_.T
    return np.asarray(projection / ((rows @ projection).std() or 1))


def _ridge(groups: list[Floats], targets: Floats) -> Layers:
    """Each group counts by the share of variance that it explains, leaving one trial out."""
    from sklearn.linear_model import RidgeCV

    gains = []
    for group in groups:
        size = group.shape[1] ** -0.5
        error = -RidgeCV(_PENALTIES).fit(group * size, targets).best_score_
        skill = max(1 - error / targets.var(axis=0).mean(), 1e-3)
        gains.append(np.full(group.shape[1], size * skill))
    gain = np.concatenate(gains)
    gain /= np.linalg.norm(gain)
    ridge = RidgeCV(_PENALTIES).fit(np.hstack(groups) * gain, targets)
    return [(ridge.coef_.T * gain[:, None], ridge.intercept_)]


def perceptron(
    rows: Floats, targets: Floats, hidden: tuple[int, ...], activation: str, penalty: float
) -> Layers:
    from sklearn.neural_network import MLPClassifier

    network = MLPClassifier(
        hidden, activation=activation, solver="lbfgs", alpha=penalty, max_iter=200, random_state=0
    )
    _fit_quietly(network, rows, targets.argmax(axis=1))
    layers = list(zip(network.coefs_, network.intercepts_, strict=True))
    if targets.shape[1] == 2:  # scikit-learn gives two classes one output between them
        weights, offsets = layers[-1]
        layers[-1] = (weights * (-0.5, 0.5), offsets * (-0.5, 0.5))
    return layers


def fit(recipe: Recipe, groups: list[Floats], targets: Floats, channels: int) -> Arrays:
    """Each group has a row for each utterance, and so have the one-hot targets."""
    raw = np.hstack(groups)
    arrays = {"means": raw.mean(axis=0), "spreads": spreads(raw)}
    edges = np.cumsum([group.shape[1] for group in groups])[:-1]
    if recipe.reduction is not Reduction.NONE:
        arrays["projection"] = _projection(_standardised(raw, arrays), recipe.reduction)
        edges = edges[:0]
    rows = _standardised(raw, arrays)
    match recipe.classifier:
        case Classifier.RIDGE:
            layers = _ridge(np.split(rows, edges, axis=1), targets)
        case Classifier.TANH:
            layers = perceptron(rows, targets, (20,), "tanh", 1)
        case Classifier.MLP:
            layers = perceptron(rows, targets, (64, 64), "relu", 1)
        case Classifier.CNN:
            layers = cnn.train(_as_sequences(rows, channels), targets)
    for index, layer in enumerate(layers):
        arrays[f"weights{index}"], arrays[f"offsets{index}"] = layer
    return arrays


def scores(classifier: Classifier, features: Floats, arrays: Arrays, channels: int) -> Floats:
    count = sum(name.startswith("weights") for name in arrays)
    layers = [(arrays[f"weights{index}"], arrays[f"offsets{index}"]) for index in range(count)]
    values = _standardised(features[None], arrays)
    if classifier is Classifier.CNN:
        return np.asarray(cnn.scores(layers, _as_sequences(values, channels))[0])
    for weights, offsets in layers[:-1]:
        sums = values @ weights + offsets
        values = np.tanh(sums) if classifier is Classifier.TANH else np.maximum(sums, 0)
    weights, offsets = layers[-1]
    return np.asarray((values @ weights + offsets)[0])
