"""How a band's sensor sits on the forearm: which way it sees the hand, and up when level."""

import math

from myocore.attitude import BIAS
from myocore.documents import Document, checked_header, checked_int, checked_list
from myocore.viper import ptr32, words

FORMAT = "myosynth-mounting"
VERSION = 1

_LEAST_SHARE = 0.3  # of the hand's direction that must be level


def _unit(vector: list[float]) -> list[float]:
    length = math.sqrt(sum(each * each for each in vector)) or 1
    return [each / length for each in vector]


def band_axes(mounting: Document, band: int) -> ptr32:
    """The band's X, Y and Z on the sensor's axes, in Q14 plus BIAS.

    Z is up in the neutral pose. X runs to the hand on the left band, and Y on the right.
    """
    hand, up = (
        _unit(
            [
                checked_int(each, name, -1000, 1000)
                for each in checked_list(mounting.get(name), name, 3, 3)
            ]
        )
        for name in ("hand_axis", "up_axis")
    )
    side = [up[n - 2] * hand[n - 1] - up[n - 1] * hand[n - 2] for n in range(3)]
    if sum(each * each for each in side) < _LEAST_SHARE**2:
        raise ValueError("hand_axis and up_axis must point different ways")
    left = _unit(side)
    hand = [left[n - 2] * up[n - 1] - left[n - 1] * up[n - 2] for n in range(3)]
    axes = words(9)
    for at, share in enumerate(([-each for each in left] + hand if band else hand + left) + up):
        axes[at] = BIAS + round(16384 * share)
    return axes


def mounting_document(hand_axis: list[int], up_axis: list[int]) -> Document:
    return {"format": FORMAT, "version": VERSION, "hand_axis": hand_axis, "up_axis": up_axis}


def stored_axes(document: object, band: int) -> ptr32:
    return band_axes(checked_header(document, FORMAT, VERSION), band)
