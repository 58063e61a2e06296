"""A synthetic arm that can be told what to do while the world runs."""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from myocore.emg import ENVELOPE_GAIN
from myocore.messages import REQUEST
from myosim import body, emg_sensor, performer
from myosim.emg_sensor import FULL_EFFORT_MV, SignalKind
from myosim.filters import Pole
from myosim.performer import ACTIVATIONS, Arm
from myosim.signals import SUPPLY_VOLTS, Floats
from myosim.world import World

FEED_AHEAD_US = 15_000
REACTION_S = 0.35

_LOOP_SAMPLES = 7 * emg_sensor.RATE_HZ  # whole cycles of either mains frequency
_MUSCLE_S = 0.025
_ARM_S = 0.1
_ENVELOPE_S = 0.044
_POSES_DEG = {"level": 0, "raised": 60, "lowered": -50}


def request_in(message: bytes | None) -> object:
    """What the host has asked of a board, which is also what the wearer sees on the screen."""
    try:
        return json.loads(message[1:]) if message and message[0] == REQUEST else None
    except ValueError:
        return None  # the end of a long request


class LiveSignal:
    """Made a stretch at a time, as late as possible."""

    def __init__(self, period_us: int, make: Callable[[int, int], Floats]) -> None:
        """Make takes the index of the first sample, and how many."""
        self.period_us = period_us
        self._make = make
        self._first = 0
        self._samples: list[int] = []

    def window(self, start_us: int, end_us: int) -> tuple[int, list[int]]:
        first = start_us // self.period_us
        self._samples = self._samples[first - self._first :]
        self._first = first
        missing = end_us // self.period_us + 2 - first - len(self._samples)
        if missing > 0:
            self._samples += (
                np.rint(self._make(first + len(self._samples), missing)).astype(int).tolist()
            )
        return first, self._samples


def _lag(time_constant_s: float, rate_hz: int) -> Callable[[Floats], Floats]:
    keep = math.exp(-1 / (time_constant_s * rate_hz))
    pole = Pole(keep)
    return lambda values: pole((1 - keep) * values)


class LiveWearer:
    """Set `arm` at any time. Its muscles follow in about 30 ms, and its pose in 100 or more."""

    def __init__(self, side: str, seed: int = 0) -> None:
        self.arm = Arm()
        self._side = side
        self._noise = np.random.default_rng([seed, *side.encode()])

    def overhear(self, world: World, message: bytes | None) -> None:
        """Follow the prompts that the host sends to the band, as a wearer reads the screen."""
        match request_in(message):
            case {"do": "prompt", "label": str(label)} if label in _POSES_DEG:
                self.arm = replace(self.arm, tilt_deg=_POSES_DEG[label], roll_deg=0)
            case {"do": "prompt", "label": str(label)}:
                arm = replace(self.arm, gesture=label if label in ACTIVATIONS else "rest")
                world.at(world.now_s + REACTION_S, lambda: setattr(self, "arm", arm))

    def emg(self, channel: int, pin: SignalKind, mains_hz: int) -> LiveSignal:
        rate_hz = emg_sensor.RATE_HZ
        fibres = performer.fibres(_LOOP_SAMPLES, self._noise)
        hum_mv = performer.hum_mv(_LOOP_SAMPLES, mains_hz)
        muscle, envelope = _lag(_MUSCLE_S, rate_hz), _lag(_ENVELOPE_S, rate_hz)

        def make(first: int, count: int) -> Floats:
            at = np.arange(first, first + count) % _LOOP_SAMPLES
            activation = muscle(np.full(count, self.arm.activation(channel)))
            swing_mv = FULL_EFFORT_MV * activation * fibres[at] + hum_mv[at]
            pin_mv: Floats = (
                500 * SUPPLY_VOLTS + swing_mv
                if pin == "raw"
                else ENVELOPE_GAIN * envelope(np.abs(swing_mv))
            )
            return np.clip(pin_mv, 0, 1000 * SUPPLY_VOLTS)

        return LiveSignal(1_000_000 // rate_hz, make)

    def motion(self, axes: Floats) -> list[LiveSignal]:
        """Each of body.SENSES, in thousandths, from a sensor with these axes."""
        forearm = body.Forearm(self._side, axes, self.arm.angles_deg)

        @lru_cache(maxsize=1)  # all six are asked for the same stretch
        def sense(first: int, count: int) -> Floats:
            forearm.move((first + 1) / body.RATE_HZ, _ARM_S, self.arm.angles_deg)
            return 1000 * forearm.sense(first, count)

        def row(index: int) -> LiveSignal:
            return LiveSignal(1_000_000 // body.RATE_HZ, lambda *stretch: sense(*stretch)[index])

        return [row(index) for index in range(len(body.SENSES))]

    def button(self) -> LiveSignal:
        return LiveSignal(1000, lambda _, count: np.full(count, float(self.arm.is_pressing)))
