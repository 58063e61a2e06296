"""Angles from an accelerometer's view of gravity, in whole degrees and without floats."""

import math
from array import array

from myocore.viper import micropython, ptr16

# The squared sine of 0.5°, 1.5° and so on, in 65536ths.
_BOUNDS = array("H", [int(65536 * math.sin(math.radians(half + 0.5)) ** 2) for half in range(90)])


@micropython.viper
def _elevation_deg(along: int, across: int, other: int, bounds: ptr16) -> int:
    part = (along >> 1) * (along >> 1)
    whole = part + (across >> 1) * (across >> 1) + (other >> 1) * (other >> 1)
    while whole >= 16384:
        whole >>= 1
        part >>= 1
    share = (part << 16) // (whole if whole else 1)
    degrees = 0
    while degrees < 90 and bounds[degrees] < share:
        degrees += 1
    return 0 - degrees if along < 0 else degrees


def elevation_deg(along_mg: int, across_mg: int, other_mg: int) -> int:
    """How far the first axis points above the horizon, from -90 to 90."""
    return _elevation_deg(along_mg, across_mg, other_mg, _BOUNDS)
