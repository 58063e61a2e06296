"""From muscle levels to a gesture.

Each block, the tree's leaf says how surprising these levels would be under each gesture. A
gesture gathers evidence while it is clearly less surprising than the current one, and takes over
when it has enough. A clear gesture therefore starts soon, and a doubtful one waits.
"""

from myocore.emg import BLOCK_MS
from myocore.features import average, extract, set_size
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
def _weigh(
    surprises: ptr16, leaf: int, evidence: ptr32, count: int, current: int, rules: ptr16, guard: int
) -> int:
    """Add one leaf's evidence and return the gesture that now holds."""
    winner = current
    best_excess = -1
    for candidate in range(count):
        if candidate == 0:
            doubt = rules[4]
            needed = rules[5]
        elif current == 0:
            doubt = rules[0]
            needed = rules[1] + guard
        else:
            doubt = rules[2]
            needed = rules[3]
        total = (
            evidence[candidate] + surprises[leaf + current] - surprises[leaf + candidate] - doubt
        )
        if total < 0:
            total = 0
        evidence[candidate] = total
        if total - needed > best_excess:
            best_excess = total - needed
            winner = candidate
    if winner != current:
        for candidate in range(count):
            evidence[candidate] = 0
    return winner


class Recogniser:
    def __init__(self, model: Model) -> None:
        channels = len(model.channels)
        self.peak_level = model.peak_level  # calibration replaces it
        self._model = model
        self._set_size = set_size(channels)
        self._totals = words(channels)
        self._recent = words(channels)
        self._features = words(2 * self._set_size)
        self._evidence = words(len(model.gestures))
        self._current = 0
        self._guard_ms = 0
        self._ballots = bytearray(model.vote_ms // BLOCK_MS)
        self._ballot_at = 0
        self._evidence[0] = len(self._ballots)

    def update(self, levels: ptr32) -> int:
        """Take one block's levels and return the gesture's code."""
        model = self._model
        channels = len(model.channels)
        average(levels, channels, self._totals, self._recent)
        extract(levels, channels, self.peak_level, self._features, 0)
        extract(self._recent, channels, self.peak_level, self._features, self._set_size)
        leaf = _find_leaf(model.nodes, self._features)
        if self._ballots:
            return model.codes[self._vote(leaf)]
        # The muscles that bring a hand back to rest look like the opposite gesture for a moment.
        self._guard_ms = model.guard_ms if self._current else max(self._guard_ms - BLOCK_MS, 0)
        self._current = _weigh(
            model.surprises,
            leaf,
            self._evidence,
            len(model.gestures),
            self._current,
            model.rules,
            model.guard_evidence * self._guard_ms // model.guard_ms,
        )
        return model.codes[self._current]

    def _vote(self, leaf: int) -> int:
        """The published recipe instead: the gesture that most recent leaves favoured."""
        tally = self._evidence
        ballot = winner = 0
        for gesture in range(len(tally)):
            if self._model.surprises[leaf + gesture] < self._model.surprises[leaf + ballot]:
                ballot = gesture
        tally[self._ballots[self._ballot_at]] -= 1
        tally[ballot] += 1
        self._ballots[self._ballot_at] = ballot
        self._ballot_at = (self._ballot_at + 1) % len(self._ballots)
        for gesture in range(len(tally)):
            if tally[gesture] > tally[winner]:
                winner = gesture
        return winner
