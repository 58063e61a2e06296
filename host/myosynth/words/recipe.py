"""The choices that make up a way of recognising words. Importing this costs nothing."""

from dataclasses import dataclass
from enum import StrEnum


class Filter(StrEnum):
    HUM = "hum"
    PUBLISHED = "published"


class Features(StrEnum):
    MIXED = "mixed"
    SIX = "six"
    FRAMES = "frames"
    SAMPLES = "samples"


class Reduction(StrEnum):
    NONE = "none"
    PCA = "pca"
    ICA = "ica"


class Classifier(StrEnum):
    RIDGE = "ridge"
    TANH = "tanh"
    MLP = "mlp"
    CNN = "cnn"


@dataclass(frozen=True)
class Recipe:
    filter: Filter
    features: Features
    reduction: Reduction
    classifier: Classifier


class Preset(StrEnum):
    DEFAULT = "default"
    BOARD = "board"  # the firmware's own path, which has no choices
    VOWELS = "vowels"
    MLP = "mlp"
    CNN = "cnn"


RECIPES = {
    Preset.DEFAULT: Recipe(Filter.HUM, Features.MIXED, Reduction.NONE, Classifier.RIDGE),
    Preset.VOWELS: Recipe(Filter.HUM, Features.SIX, Reduction.NONE, Classifier.TANH),
    Preset.MLP: Recipe(Filter.PUBLISHED, Features.FRAMES, Reduction.PCA, Classifier.MLP),
    Preset.CNN: Recipe(Filter.PUBLISHED, Features.SAMPLES, Reduction.NONE, Classifier.CNN),
}
