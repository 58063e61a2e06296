"""One cycle of a waveform, with only the harmonics that fit, so that it cannot alias."""

import math
from array import array

from myocore.sound import SAWTOOTH, TRIANGLE
from myocore.viper import const, micropython, ptr16

_POINTS = const(256)
_ZERO = const(32768)  # samples have this bias
_UNITY = const(16384)
_MOST_HARMONICS = const(32)  # more would need more points
_MOST_CHANGES = const(12)  # at a time, so a leap down takes up to 17 ms to reach full brightness

SINES = array(
    "H", (_ZERO + round(_UNITY * math.sin(n * math.pi / 128)) for n in range(_POINTS + 1))
)


@micropython.viper
def _mix(samples: ptr16, sines: ptr16, harmonic: int, level: int, sign: int) -> object:
    """Add a harmonic, or take exactly the same away. The second half mirrors the first."""
    for index in range(1, _POINTS // 2):
        sine = sines[index * harmonic & (_POINTS - 1)] - _ZERO
        sample = samples[index] + sign * ((sine * level + 8192) >> 14)
        samples[index] = sample
        samples[_POINTS - index] = 2 * _ZERO - sample
    return None


@micropython.viper
def _clear(samples: ptr16) -> object:
    for index in range(_POINTS + 1):
        samples[index] = _ZERO
    return None


def _level(waveform: int, harmonic: int) -> int:
    if waveform == SAWTOOTH:
        return (10_430 if harmonic & 1 else -10_430) // harmonic  # 2/π of unity
    if waveform == TRIANGLE:
        return (0, 13_280, 0, -13_280)[harmonic & 3] // (harmonic * harmonic)  # 8/π²
    return _UNITY if harmonic == 1 else 0


class Wavetable:
    def __init__(self) -> None:
        self.samples = array("H", SINES)  # with the first again at the end
        self._waveform = -1
        self._harmonics = 0

    @micropython.native
    def shape(self, waveform: int, harmonics: int) -> None:
        if harmonics > _MOST_HARMONICS:
            harmonics = _MOST_HARMONICS
        if waveform != self._waveform or self._harmonics - harmonics > _MOST_CHANGES:
            self._waveform = waveform
            self._harmonics = 0
            _clear(self.samples)
        if harmonics > self._harmonics + _MOST_CHANGES:
            harmonics = self._harmonics + _MOST_CHANGES
        while self._harmonics != harmonics:
            sign = 1 if self._harmonics < harmonics else -1
            harmonic = self._harmonics + (sign > 0)
            level = _level(waveform, harmonic)
            if level:
                _mix(self.samples, SINES, harmonic, level, sign)
            self._harmonics += sign
