"""Synthetic wearers of the EEG and throat boards. They show that the code works, and say little
about people.

A signal depends only on the time, the seed and the cues, so a report can draw it again.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from myosim import emg_sensor, performer
from myosim.filters import Pole
from myosim.live_wearer import REACTION_S, LiveSignal, request_in
from myosim.signals import SUPPLY_VOLTS, Floats
from myosim.world import World

RATE_HZ = emg_sensor.RATE_HZ
BUTTONS = ("run", "mode", "talk")
REST = "rest"

Cue = tuple[float, str]  # when, in seconds, and what

_SUPPLY_MV = 1000 * SUPPLY_VOLTS
_LOOP_SAMPLES = 7 * RATE_HZ
_HUM_MV = 3  # what the amplifier's filters leave


class Subject(ABC):
    """Goes through `habits` over and over, until it has cues or is prompted."""

    habits: Sequence[str]
    cue_s: float  # how long each takes

    def __init__(self, mains_hz: int, seed: int) -> None:
        self.cues: list[Cue] = []  # in order
        self.presses: list[tuple[str, float, float]] = []  # a button, down and up
        self._mains_hz = mains_hz
        self._seed = seed

    def overhear(self, world: World, message: bytes | None) -> None:
        match request_in(message):
            case {"do": "prompt", "choices": [_, *_] as choices}:
                self.habits, self.cues = [str(each) for each in choices], []
            case {"do": "prompt", "label": str(label)}:
                haste = np.random.default_rng([self._seed, len(self.cues)]).uniform(0.5, 1.4)
                self.cues.append((world.now_s + REACTION_S * haste, label))

    def cues_during(self, start_s: float, end_s: float) -> Iterator[Cue]:
        """With the one before, which may still be under way."""
        if self.cues:
            yield from [cue for cue in self.cues if cue[0] <= start_s][-1:]
            yield from (cue for cue in self.cues if start_s < cue[0] <= end_s)
            return
        for turn in range(int(start_s / self.cue_s), int(end_s / self.cue_s) + 1):
            yield turn * self.cue_s, self._habit(turn)

    def millivolts(self, channel: int, first: int, count: int) -> Floats:
        """At the ADC's pin."""
        numbers = np.arange(first, first + count)
        hum_mv = _HUM_MV * np.sin(2 * np.pi * self._mains_hz * numbers / RATE_HZ)
        pin_mv: Floats = _SUPPLY_MV / 2 + self._swing_mv(channel, numbers) + hum_mv
        return np.clip(pin_mv, 0, _SUPPLY_MV)

    def electrode(self, channel: int) -> LiveSignal:
        return LiveSignal(1_000_000 // RATE_HZ, partial(self.millivolts, channel))

    def button(self, name: str) -> LiveSignal:
        def make(first: int, count: int) -> Floats:
            time_s, closed = np.arange(first, first + count) / 1000, np.zeros(count)
            for pressed, down_s, up_s in self.presses:
                closed[(pressed == name) & (down_s <= time_s) & (time_s < up_s)] = 1
            return closed

        return LiveSignal(1000, make)

    def _habit(self, turn: int) -> str:
        return self.habits[turn % len(self.habits)]

    @abstractmethod
    def _swing_mv(self, channel: int, numbers: np.ndarray) -> Floats: ...


class Head(Subject):
    """Its cues are the four bands, `blink`, `loose` and `clipping`. Anything else is beta."""

    habits = ("alpha", "beta", "theta", "delta")
    cue_s = 3.0

    _TONES_HZ = (("delta", 2), ("theta", 6), ("alpha", 10), ("blink", 10), ("clipping", 10))
    _TONE_MV = 90
    _BLINK_MV = 1200

    def __init__(self, mains_hz: int, seed: int) -> None:
        super().__init__(mains_hz, seed)
        white = np.random.default_rng(seed).standard_normal(_LOOP_SAMPLES)
        self._noise_mv = Pole(0.97)(7 * white)

    def _swing_mv(self, channel: int, numbers: np.ndarray) -> Floats:
        time_s, noise_mv = numbers / RATE_HZ, self._noise_mv[numbers % _LOOP_SAMPLES]
        swing_mv: Floats = noise_mv
        for cue_s, cue in self.cues_during(time_s[0], time_s[-1]):
            tone = np.sin(2 * np.pi * dict(self._TONES_HZ).get(cue, 21) * time_s)
            cued_mv = self._TONE_MV * tone + noise_mv
            if cue == "blink":  # once a second
                cued_mv += self._BLINK_MV * np.exp(-((((time_s - cue_s) % 1 - 0.5) / 0.07) ** 2))
            elif cue == "clipping":
                cued_mv *= 25
            elif cue == "loose":
                cued_mv = 700 * np.sin(2 * np.pi * self._mains_hz * time_s)
            swing_mv = np.where(time_s >= cue_s, cued_mv, swing_mv)
        return swing_mv


class Mouth(Subject):
    """Says any word: three syllables, whose efforts and slow movements its spelling decides."""

    habits = ("yes", "no", "help", "water")
    cue_s = 2.0

    _REST_MV = 8
    _WORD_MV = 220
    _MOVEMENT_MV = 60
    _SYLLABLES_S = np.array([0.2, 0.4, 0.6])

    def __init__(self, mains_hz: int, seed: int) -> None:
        super().__init__(mains_hz, seed)
        noise = np.random.default_rng(seed)
        self._fibres = [performer.fibres(_LOOP_SAMPLES, noise) for _ in range(2)]

    def _habit(self, turn: int) -> str:
        """Silent at first, while the board learns what rest is."""
        return super()._habit(turn - 1) if turn else REST

    def _swing_mv(self, channel: int, numbers: np.ndarray) -> Floats:
        time_s, level_mv = numbers / RATE_HZ, np.full(len(numbers), float(self._REST_MV))
        swing_mv: Floats = np.zeros(len(numbers))
        for cue_s, word in self.cues_during(time_s[0] - 1, time_s[-1]):
            if word != REST and time_s[0] < cue_s + 1:
                spelling = np.random.default_rng([channel, *word.encode(errors="replace")])
                delivery = np.random.default_rng([self._seed, round(1000 * cue_s)])
                efforts = (0.1 + spelling.random(3) ** 2) * delivery.lognormal(0, 0.1, 3)
                offsets_s = time_s[:, None] - cue_s - self._SYLLABLES_S
                syllables = np.exp(-((offsets_s / 0.08) ** 2))
                level_mv += self._WORD_MV * syllables @ efforts
                movements = spelling.normal(size=3)  # the amplifier passes none of their mean
                swing_mv += self._MOVEMENT_MV * syllables @ (movements - movements.mean())
        swing_mv += level_mv * self._fibres[channel][numbers % _LOOP_SAMPLES]
        return swing_mv


SUBJECTS: dict[str, type[Subject]] = {"eeg": Head, "throat": Mouth}
