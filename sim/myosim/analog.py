"""The analog synthesizer that the master drives: from its pins to audio.

Two oscillators a factor of ten apart, wave shapers, a multiplexer, an exponential amplifier, a
bucket-brigade echo and a DC blocker. Oscillators are band-limited and switches fade, so the model
adds neither aliasing nor clicks.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from myocore.sound import AM, SAWTOOTH, SINE, TRIANGLE
from myosim.filters import LowPass
from myosim.signals import SUPPLY_VOLTS, Floats, PinTrace

RATE_HZ = 44_100
ZERO_VOLTS_HZ = 130.8128  # C3; the pitch rises an octave for each volt

_FULL_SCALE_VOLTS = 6.5  # the loudest sawtooth with its echoes
_CONTROL_FILTER_HZ = 160  # two RC stages that smooth the PWM
_SWITCH_HZ = 60
_VOLUME_RANGE = 16.0
_ECHO_SAMPLES = round(0.32 * RATE_HZ)  # also the longest block
_ECHO_TOP_HZ = 3000
_ECHO_FEEDBACK = 0.4
_ECHO_LEVEL = 0.5
_OUTPUT_GAIN = 3

_TABLE_PHASES = 4096
_TABLES_PER_VOLT = 4
_TOP_HARMONIC_HZ = 18_000  # leaves room to play a table one row above its own


@dataclass(frozen=True)
class MasterPins:
    pitch: PinTrace
    volume: PinTrace
    multiplexer: tuple[PinTrace, PinTrace]
    sustain: PinTrace
    gate: PinTrace = field(default_factory=PinTrace)

    def waveform(self, times_s: Floats) -> NDArray[np.int_]:
        high, low = self.multiplexer
        return np.where(high.is_high(times_s), 2, 0) + np.where(low.is_high(times_s), 1, 0)


def frequency_hz(pitch_volts: Floats) -> Floats:
    return ZERO_VOLTS_HZ * np.exp2(pitch_volts)


def _two_poles(corner_hz: float) -> Callable[[Floats], Floats]:
    """Two real poles, so that a step never overshoots."""
    first, second = LowPass(corner_hz, RATE_HZ), LowPass(corner_hz, RATE_HZ)
    return lambda block: second(first(block))


def _wavetable(amplitudes: Floats) -> Floats:
    """A row for each pitch, holding one cycle of the harmonics that fit below Nyquist there."""
    row_volts = np.arange(SUPPLY_VOLTS * _TABLES_PER_VOLT + 1) / _TABLES_PER_VOLT
    fits = np.outer(frequency_hz(row_volts), np.arange(len(amplitudes))) < _TOP_HARMONIC_HZ
    cycles = np.fft.irfft(-0.5j * _TABLE_PHASES * amplitudes * fits, _TABLE_PHASES)
    return np.hstack([cycles, cycles[:, :1]])


def _look_up(table: Floats, pitch_volts: Floats, cycles: Floats) -> Floats:
    """Interpolated between phases, and between rows."""
    rows = np.clip(pitch_volts * _TABLES_PER_VOLT, 0, len(table) - 1)
    phases = (cycles - np.floor(cycles)) * _TABLE_PHASES
    row, phase = np.minimum(rows.astype(int), len(table) - 2), phases.astype(int)
    at, past = row * table.shape[1] + phase, phases - phase
    low, high = (
        table.take(each) * (1 - past) + table.take(each + 1) * past
        for each in (at, at + table.shape[1])
    )
    wave: Floats = low + (high - low) * (rows - row)
    return wave


class _Oscillators:
    def __init__(self) -> None:
        harmonic = np.maximum(np.arange(_TABLE_PHASES // 2 + 1), 1)
        exists = np.arange(len(harmonic)) > 0
        self._tables = {
            TRIANGLE: _wavetable(
                exists * 8 / np.pi**2 * np.sin(np.pi * harmonic / 2) / harmonic**2
            ),
            SAWTOOTH: _wavetable(exists * -2 / np.pi * (-1.0) ** harmonic / harmonic),
        }
        self._volts = self._cycles = np.zeros(1)

    def advance(self, pitch_volts: Floats) -> None:
        self._volts = pitch_volts
        self._cycles = self._cycles[-1] % 10 + np.cumsum(frequency_hz(pitch_volts)) / RATE_HZ

    def output(self, waveform: int) -> Floats:
        wave: Floats
        if waveform in self._tables:
            wave = _look_up(self._tables[waveform], self._volts, self._cycles)
        else:
            wave = np.sin(2 * np.pi * self._cycles)
        return wave * np.sin(2 * np.pi * self._cycles / 10) if waveform == AM else wave


class Synthesizer:
    def __init__(self, pins: MasterPins) -> None:
        self._pins = pins
        self._oscillators = _Oscillators()
        self._pitch_filter = _two_poles(_CONTROL_FILTER_HZ)
        self._volume_filter = _two_poles(_CONTROL_FILTER_HZ)
        self._switches = {each: _two_poles(_SWITCH_HZ) for each in (SINE, TRIANGLE, SAWTOOTH, AM)}
        self._echo_switch = _two_poles(_SWITCH_HZ)
        self._echo_filter = _two_poles(_ECHO_TOP_HZ)
        self._dc = LowPass(1, RATE_HZ)
        self._delayed = np.zeros(_ECHO_SAMPLES)

    def blocks(self, start: int, end: int) -> Iterator[Floats]:
        """Samples from start to end, with full scale at 1. Each call carries on from the last."""
        for first in range(start, end, _ECHO_SAMPLES):
            yield self._block(np.arange(first, min(first + _ECHO_SAMPLES, end)) / RATE_HZ)

    def _block(self, times_s: Floats) -> Floats:
        pins, count = self._pins, len(times_s)
        self._oscillators.advance(self._pitch_filter(pins.pitch.volts(times_s)))
        chosen = pins.waveform(times_s)
        voice = np.zeros(count)
        for waveform, switch in self._switches.items():
            share = switch((chosen == waveform).astype(float))
            if share.any():
                voice += share * self._oscillators.output(waveform)

        volume = self._volume_filter(pins.volume.volts(times_s)) / SUPPLY_VOLTS
        voice *= (_VOLUME_RANGE**volume - 1) / (_VOLUME_RANGE - 1)

        sustain = self._echo_switch(pins.sustain.is_high(times_s).astype(float))
        echo = sustain * self._delayed[:count]
        sent = self._echo_filter(sustain * voice + _ECHO_FEEDBACK * echo)
        self._delayed = np.concatenate([self._delayed[count:], sent])
        mixed = voice + _ECHO_LEVEL * echo
        return _OUTPUT_GAIN * (mixed - self._dc(mixed)) / _FULL_SCALE_VOLTS


def render(pins: MasterPins, seconds: float, start_s: float = 0) -> Iterator[Floats]:
    start = round(start_s * RATE_HZ)
    return Synthesizer(pins).blocks(start, start + round(seconds * RATE_HZ))
