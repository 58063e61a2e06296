"""Whether something other than speech gives the labels away.

If each word is recorded in a run of its own, the electrodes' drift names it, and any model scores
well for the wrong reason.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import binom

from myosim.signals import Floats
from myosynth.words.classifiers import spreads
from myosynth.words.trials import Utterance

# Speech itself moves the offset a little, so a leak must get this far from chance to certainty.
_LEAST_SKILL = 0.45
_BY_LUCK = 0.001


def _offsets(signal: Floats) -> Floats:
    return np.asarray(np.median(signal, axis=1))


def _noise(signal: Floats) -> Floats:
    return np.asarray(np.log(np.diff(signal).std(axis=1) + 1e-30))


def _leak(clue: str, cases: list[tuple[Floats, str]]) -> str | None:
    """Each trial is given the label of the most similar other one, which follows any drift."""
    if len(cases) < 4:
        return None
    rows, labels = (np.array(column) for column in zip(*cases, strict=True))
    rows = rows / spreads(rows)
    # Ties must not go to the neighbour in time, or equal offsets would look like a clue.
    distances = cdist(rows, rows) + 1e-9 * np.random.default_rng(0).random((len(rows), len(rows)))
    np.fill_diagonal(distances, np.inf)
    right = labels[distances.argmin(axis=1)] == labels
    chance = np.unique(labels, return_counts=True)[1].max() / len(labels)
    is_strong = right.mean() > chance + _LEAST_SKILL * (1 - chance)
    if not is_strong or binom.sf(right.sum() - 1, len(right), chance) > _BY_LUCK:
        return None
    return f"{clue} alone predicts {right.mean():.0%} of labels (chance is {chance:.0%})"


def find_leaks(utterances: Sequence[Utterance]) -> list[str]:
    rests = [(each.rest, each.label) for each in utterances if each.rest is not None]
    offset = _leak("the DC offset", [(_offsets(each.signal), each.label) for each in utterances])
    rest = _leak("the rest between words", [(_offsets(rest), label) for rest, label in rests])
    rest = rest or _leak("the noise at rest", [(_noise(rest), label) for rest, label in rests])
    return [leak for leak in (offset, rest) if leak]
