"""How well a model recognises repetitions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myocore.model import Model
from myosim.signals import Floats
from myosynth.gestures.examples import BLOCKS_PER_S, Repetition
from myosynth.gestures.offline import recognise

_CONFUSED_SHARE = 0.1


@dataclass(frozen=True)
class Trial:
    gestures: list[str]
    shares: Floats  # a row for each gesture made, a column for each gesture recognised

    @property
    def accuracy(self) -> float:
        return float(np.diag(self.shares).mean())

    def table(self) -> str:
        width = max(*map(len, self.gestures), 4) + 2
        lines = [
            "Rows are the gesture made, columns the gesture recognised.",
            " " * width + "".join(name.rjust(width) for name in self.gestures),
        ]
        for name, row in zip(self.gestures, self.shares, strict=True):
            lines.append(name.ljust(width) + "".join(f"{share:.0%}".rjust(width) for share in row))
        for made, said in np.argwhere(self.shares >= _CONFUSED_SHARE):
            if made != said:
                lines.append(f"{self.gestures[made]} gets confused with {self.gestures[said]}.")
        return "\n".join(lines)

    def report(self) -> str:
        return (
            f"Accuracy on later, unseen repetitions, once held: {self.accuracy:.1%}\n{self.table()}"
        )


def try_model(model: Model, repetitions: Sequence[Repetition]) -> Trial:
    """There must be a repetition of each of the model's gestures."""
    counts = np.zeros((len(model.gestures), len(model.gestures)))
    for each in repetitions:
        lead_in = max(each.start - 2 * BLOCKS_PER_S, 0)
        said = recognise(model, each.track.levels[lead_in : each.end])[each.settled - lead_in :]
        counts[model.gestures.index(each.gesture)] += [
            np.sum(said == name) for name in model.gestures
        ]
    return Trial(model.gestures, counts / counts.sum(axis=1, keepdims=True))


def typical_levels(repetitions: Sequence[Repetition], gestures: Sequence[str]) -> Floats:
    """Each gesture's median level on each channel."""
    held = [
        np.concatenate([each.held_levels for each in repetitions if each.label == name])
        for name in gestures
    ]
    return np.array([np.median(rows, axis=0) for rows in held], float)
