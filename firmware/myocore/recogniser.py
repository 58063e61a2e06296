"""From muscle levels to a gesture.

Each block, the tree's leaf says how surprising these levels would be under each gesture. A
gesture gathers evidence while it is less surprising than the current one, and takes over when it
has enough. A clear gesture therefore starts soon, and a doubtful one waits.
"""

from myocore.features import extract, feature_count
from myocore.model import Model
from myocore.viper import const, micropython, ptr16, ptr32, words

_LEAF = const(0xFFFF)


@micropython.viper
def _find_leaf(nodes: ptr16, features: ptr32) -> int:
    at = 0
    while nodes[at] != _LEAF:
        if features[nodes[at]] <= nodes[at + 1]:
            at += 3
        else:
            at = 3 * nodes[at + 2]
    return nodes[at + 1]


@micropython.viper
def _weigh(surprises: ptr16, leaf: int, evidence: ptr32, count: int, current: int, to_rest: int, to_gesture: int) -> int:
    """Add one leaf's evidence and return the gesture that now holds."""
    winner = current
    best_margin = -1
    for candidate in range(count):
        total = evidence[candidate] + surprises[leaf + current] - surprises[leaf + candidate]
        if total < 0:
            total = 0
        evidence[candidate] = total
        margin = total - to_gesture
        if candidate == 0:
            margin = total - to_rest
        if margin > best_margin:
            best_margin = margin
            winner = candidate
    if winner != current:
        for candidate in range(count):
            evidence[candidate] = 0
    return winner


class Recogniser:
    def __init__(self, model: Model) -> None:
        self.peak_level = model.peak_level  # calibration replaces it
        self._model = model
        self._features = words(feature_count(len(model.channels)))
        self._evidence = words(len(model.gestures))
        self._current = 0

    def update(self, levels: ptr32) -> int:
        """Take one block's levels and return the gesture's code."""
        model = self._model
        extract(levels, len(model.channels), self.peak_level, self._features)
        self._current = _weigh(
            model.surprises,
            _find_leaf(model.nodes, self._features),
            self._evidence,
            len(model.gestures),
            self._current,
            model.release_evidence,
            model.switch_evidence if self._current else model.onset_evidence,
        )
        return model.codes[self._current]
