"""Growing the decision tree."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from myocore import model
from myocore.documents import Document
from myocore.features import RECENT_BLOCKS, TOTALS_AT, WORDS, extract, set_size
from myocore.viper import words
from myosynth.gestures.examples import Repetition
from myosynth.gestures.offline import Ints

_DRAWS = 5000  # for each gesture
_SHARES = {"rest": 1.2, "rotation": 0.45}

# A gesture's first moments decide how soon and how rightly it fires, so they count many times
# over, from just before the start. A relaxing muscle's first moments belong to neither side.
_EARLY_BLOCKS = 60
_EARLY_WEIGHT = 11
_LEAD_BLOCKS = 2
_RELAXING_BLOCKS = 33
_TAIL_BLOCKS = 20

# On stage, effort and electrode contact differ from the recording's. In octaves:
_EFFORT_SHIFT = -0.12
_EFFORT_SPREAD = 0.5
_CHANNEL_SPREAD = 0.24
# A recording goes from rest to gesture and back; a performer also goes straight between gestures.
_OTHER_PAST_SHARE = 0.3


def fit(
    repetitions: Sequence[Repetition], channels: Sequence[str], gestures: Sequence[str]
) -> Document:
    """A model for gestures, the first of which is rest."""
    peak_level = _peak_level(repetitions)
    random = np.random.default_rng(0)
    labels = sorted({repetition.label for repetition in repetitions})
    drawn = [
        _draw([each for each in repetitions if each.label == label], random) for label in labels
    ]
    levels, recent, ages = (np.concatenate(part) for part in zip(*drawn, strict=True))
    classes = np.repeat(
        [gestures.index(label) if label in gestures else 0 for label in labels],
        [len(part[0]) for part in drawn],
    )

    count = len(levels)
    has_other_past = (random.random(count) < _OTHER_PAST_SHARE) & (ages > _EARLY_BLOCKS)
    blend = (has_other_past * random.random(count))[:, None]
    pasts = (1 - blend) * recent + blend * random.permutation(recent)
    gains = np.exp2(
        random.normal(_EFFORT_SHIFT, _EFFORT_SPREAD, (count, 1))
        + random.normal(0, _CHANNEL_SPREAD, levels.shape)
    )
    features = _features((levels * gains).astype(int), (pasts * gains).astype(int), peak_level)

    tree = DecisionTreeClassifier(
        criterion="entropy", max_depth=10, max_leaf_nodes=128, min_samples_leaf=30, random_state=0
    ).fit(features, classes)
    return _document(tree, channels, gestures, peak_level)


def fit_published(
    repetitions: Sequence[Repetition], channels: Sequence[str], gestures: Sequence[str]
) -> Document:
    """The published recipe: a depth-6 tree on held levels alone, then a 250 ms majority vote."""
    peak_level = _peak_level(repetitions)
    held = [
        np.concatenate([each.held_levels for each in repetitions if each.label == name])
        for name in gestures
    ]
    count = min(map(len, held))
    levels = np.concatenate(
        [rows[np.linspace(0, len(rows) - 1, count).astype(int)] for rows in held]
    )
    # A tree only compares, so a level's logarithm serves as the level itself would.
    features = _features(levels, levels, peak_level)[:, : len(channels)]
    tree = DecisionTreeClassifier(
        criterion="entropy", max_depth=6, min_samples_leaf=15, random_state=0
    )
    tree.fit(features, np.repeat(range(len(gestures)), count))
    return _document(tree, channels, gestures, peak_level) | {"vote_ms": 250}


def _document(
    tree: DecisionTreeClassifier, channels: Sequence[str], gestures: Sequence[str], peak_level: int
) -> Document:
    return {
        "format": model.FORMAT,
        "version": model.VERSION,
        "channels": list(channels),
        "gestures": list(gestures),
        "peak_level": peak_level,
        **model.RULES,
        "tree": _nodes(tree),
    }


def _peak_level(repetitions: Sequence[Repetition]) -> int:
    strongest = [each.track.levels[each.start : each.end].max(axis=1) for each in repetitions]
    return int(
        np.clip(
            np.percentile(np.concatenate(strongest), 98), model.MIN_PEAK_LEVEL, model.MAX_PEAK_LEVEL
        )
    )


def _draw(
    repetitions: Sequence[Repetition], random: np.random.Generator
) -> tuple[Ints, Ints, Ints]:
    """Blocks of one label: their levels, their recent levels, and how far into it they are."""
    is_silent = repetitions[0].gesture == "rest"
    parts = []
    for each in repetitions:
        first = (
            each.start + min(_RELAXING_BLOCKS, (each.end - each.start) // 2)
            if is_silent
            else max(each.start - _LEAD_BLOCKS, 0)
        )
        blocks = np.arange(first, each.end - _TAIL_BLOCKS)
        parts.append((each.track.levels[blocks], each.track.recent[blocks], blocks - each.start))
    levels, recent, ages = (np.concatenate(part) for part in zip(*parts, strict=True))
    weights = (
        np.where(ages < 200, 2, 1)
        if is_silent
        else np.where(ages < _EARLY_BLOCKS, _EARLY_WEIGHT, 1)
    )
    count = round(_DRAWS * _SHARES.get(repetitions[0].label, 1))
    chosen = random.choice(len(ages), count, p=weights / weights.sum())
    return levels[chosen], recent[chosen], ages[chosen]


def _features(levels: Ints, recent: Ints, peak_level: int) -> Ints:
    """What the band would extract from each row of levels, after that past."""
    channels = levels.shape[1]
    work, rows = words(WORDS), words(0)
    for row, totals in zip(levels.tolist(), (recent * RECENT_BLOCKS).tolist(), strict=True):
        work[TOTALS_AT : TOTALS_AT + channels] = array("i", totals)
        extract(row, channels, peak_level, work)
        rows.extend(work)
    return np.array(rows, int).reshape(-1, WORDS)[:, : 2 * set_size(channels)]


def _nodes(classifier: DecisionTreeClassifier) -> list[Any]:
    """The tree in the model file's order: a split, its lower branch, then its upper."""
    tree = classifier.tree_
    nodes: list[Any] = []

    def add(index: int) -> None:
        if tree.children_left[index] < 0:
            nodes.append(model.leaf(tree.value[index, 0].tolist()))
            return
        split = {"feature": int(tree.feature[index]), "limit": int(tree.threshold[index])}
        nodes.append(split)
        add(tree.children_left[index])
        split["above"] = len(nodes)
        add(tree.children_right[index])

    add(0)
    return nodes
