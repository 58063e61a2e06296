"""A gesture model: a decision tree as data, checked and laid out for the kernels.

The file is described in docs/formats.md. Kernels do not check their pointers, so everything
that they will follow is checked here.
"""

import math
from array import array

from myocore import gestures
from myocore.documents import Document, checked_header, checked_int, checked_list, checked_names
from myocore.emg import MAX_CHANNELS
from myocore.features import EQUAL, set_size

FORMAT = "myosynth-gestures"
VERSION = 1

MAX_GESTURES = 12
MAX_NODES = 511
MAX_SURPRISE = 255
MIN_PEAK_LEVEL = 256  # about four times the ADC's own noise
MAX_PEAK_LEVEL = 65535
NOMINAL_PEAK_LEVEL = 4800  # leaves a raw signal's crests inside the ADC's range

LEAF = 0xFFFF

_SURPRISE_PER_BIT = 8
_LEAST_CHANCE = 0.056  # caps the evidence that one block can give

# What training gives a model.
RULES = {
    "onset": {"doubt": 7, "evidence": 340},
    "switch": {"doubt": 12, "evidence": 920},
    "release": {"doubt": 5, "evidence": 600},
    "guard": {"evidence": 1700, "ms": 750},
}

_EIGHTHS_BY_CARE = (3, 5, 8, 13, 22)  # of the evidence that the model asks for


class Model:
    def __init__(self, source: object, care: int = 3) -> None:
        """Care runs from 1, quick, to 5, careful."""
        document = checked_header(source, FORMAT, VERSION)
        self.channels = checked_names(document.get("channels"), "channels", 1, MAX_CHANNELS)
        self.gestures = checked_names(document.get("gestures"), "gestures", 2, MAX_GESTURES)
        if self.gestures[0] != "rest":
            raise ValueError("the first gesture must be rest")
        self.peak_level = checked_peak_level(document)

        self.rules = array("H")  # the doubt, then the evidence needed, for each kind of change
        for change in ("onset", "switch", "release"):
            self.rules.append(_setting(document, change, "doubt", 0, MAX_SURPRISE))
            self.rules.append(
                _setting(document, change, "evidence", 1, 16383) * _EIGHTHS_BY_CARE[care - 1] // 8
            )
        self.guard_evidence = _setting(document, "guard", "evidence", 0, 65535)
        self.guard_ms = _setting(document, "guard", "ms", 1, 10_000)
        self.vote_ms = checked_int(document.get("vote_ms", 0), "vote_ms", 0, 1000)

        known = list(gestures.NAMES)
        self.names_by_code = known + [name for name in self.gestures if name not in known]
        self.codes = bytes(self.names_by_code.index(name) for name in self.gestures)

        # Three words a node: feature, limit, and the node above the limit; the one at or below
        # it comes next. Or LEAF, the offset of its surprises, and nothing.
        self.nodes = array("H")
        self.surprises = array("H")
        tree = checked_list(document.get("tree"), "tree", 1, MAX_NODES)
        for index, node in enumerate(tree):
            self._add_node(node, index, len(tree))

    def _add_node(self, node: object, index: int, node_count: int) -> None:
        name = f"tree node {index}"
        if isinstance(node, dict):
            last_feature = 2 * set_size(len(self.channels)) - 1
            self.nodes.append(checked_int(node.get("feature"), name + ": feature", 0, last_feature))
            self.nodes.append(checked_int(node.get("limit"), name + ": limit", 0, 2 * EQUAL))
            # Only forwards, so every walk ends at a leaf.
            self.nodes.append(
                checked_int(node.get("above"), name + ": above", index + 2, node_count - 1)
            )
        else:
            self.nodes.extend(array("H", (LEAF, len(self.surprises), 0)))
            for surprise in checked_list(node, name, len(self.gestures), len(self.gestures)):
                self.surprises.append(checked_int(surprise, name, 0, MAX_SURPRISE))


def leaf(masses: "list[float]") -> list[int]:
    """A tree's leaf, from how much of each gesture ends up there."""
    total = sum(masses) or 1
    bits = [math.log2(mass / total + _LEAST_CHANCE) for mass in masses]
    return [round(_SURPRISE_PER_BIT * (max(bits) - each)) for each in bits]


def _setting(document: Document, group: str, name: str, low: int, high: int) -> int:
    settings = document.get(group)
    value = settings.get(name) if isinstance(settings, dict) else None
    return checked_int(value, group + "." + name, low, high)


def checked_peak_level(document: Document) -> int:
    return checked_int(document.get("peak_level"), "peak_level", MIN_PEAK_LEVEL, MAX_PEAK_LEVEL)
