"""A synthetic performer: poses in, muscle signals and motion out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myocore.sound import ARM_CENTS
from myosim import body, emg_sensor
from myosim.emg_sensor import FULL_EFFORT_MV
from myosim.filters import band_pass_taps
from myosim.signals import Floats, Signal

# Each gesture's share of a hard flex, in the flexor, the extensor and two muscles between.
ACTIVATIONS = {
    "rest": (0.015, 0.015, 0.015, 0.015),
    "fist": (0.85, 0.75, 0.7, 0.6),
    "flexion": (1.0, 0.12, 0.5, 0.1),
    "extension": (0.1, 1.0, 0.15, 0.55),
    "rotation": (0.07, 0.1, 0.12, 0.06),
}

_MUSCLE_RISE_S = 0.06
_HUM_MV = 25
_STRETCH_SAMPLES = 10_000  # every move touches all of a stretch that comes after it


@dataclass(frozen=True)
class Arm:
    """Level and relaxed, palm down, unless told otherwise."""

    gesture: str = "rest"
    effort: float = 0.8
    tilt_deg: float = 0.0  # -90 is hanging, 90 upright
    roll_deg: float = 0.0
    is_pressing: bool = False  # the band's button, for a live wearer
    sweep_deg: float = 0.0  # to the right

    @property
    def angles_deg(self) -> tuple[float, float, float]:
        return self.tilt_deg, self.roll_deg, self.sweep_deg

    def activation(self, channel: int) -> float:
        return max(ACTIVATIONS[self.gesture][channel] * self.effort, ACTIVATIONS["rest"][channel])

    def aimed_at(self, cents: float, range_deg: Sequence[float] = (-90, 90)) -> "Arm":
        low, high = np.sin(np.radians(range_deg))
        return replace(
            self, tilt_deg=math.degrees(math.asin(low + (high - low) * cents / ARM_CENTS))
        )


@dataclass(frozen=True)
class Pose:
    """From time_s on, the arms take move_s to reach these positions."""

    time_s: float
    move_s: float
    left: Arm
    right: Arm


def _follow(poses: Sequence[Pose], targets: list[float], count: int, rate_hz: int) -> Floats:
    """Ease from each target to the next, starting from wherever the last move had got to."""
    curve = np.full(count, targets[0], float)
    starts = [min(round(pose.time_s * rate_hz), count) for pose in poses]
    for start, end, target in zip(starts, [*starts[1:], count], targets, strict=True):
        origin = curve[max(start - 1, 0)]
        progress = np.minimum(np.arange(1, end - start + 1) / (_MUSCLE_RISE_S * rate_hz), 1)
        curve[start:end] = origin + (target - origin) * (1 - np.cos(np.pi * progress)) / 2
    return curve


def muscle_mv(
    poses: Sequence[Pose],
    side: str,
    channel: int,
    seconds: float,
    mains_hz: int,
    noise: np.random.Generator,
) -> Floats:
    """Band-limited noise that follows the muscle's activation, plus mains hum."""
    rate_hz = emg_sensor.RATE_HZ
    count = round(seconds * rate_hz) + 1
    arms: list[Arm] = [getattr(pose, side) for pose in poses]
    activation = _follow(poses, [arm.activation(channel) for arm in arms], count, rate_hz)
    return FULL_EFFORT_MV * activation * fibres(count, noise) + hum_mv(count, mains_hz)


def fibres(count: int, noise: np.random.Generator) -> Floats:
    """A steady muscle signal whose mean rectified value is 1."""
    taps = band_pass_taps(40, 250, emg_sensor.RATE_HZ, 512)
    unit_mean = np.sqrt(np.pi / 2) / np.linalg.norm(taps)
    signal: Floats = unit_mean * np.convolve(noise.standard_normal(count), taps)[:count]
    return signal


def hum_mv(count: int, mains_hz: int) -> Floats:
    hum: Floats = _HUM_MV * np.sin(2 * np.pi * mains_hz * np.arange(count) / emg_sensor.RATE_HZ)
    return hum


def motion(poses: Sequence[Pose], side: str, axes: Floats, seconds: float) -> Floats:
    """A row for each of body.SENSES, as a sensor with these axes feels the poses."""
    forearm = body.Forearm(side, axes, getattr(poses[0], side).angles_deg)
    for pose in poses:
        forearm.move(pose.time_s, pose.move_s, getattr(pose, side).angles_deg)
    count = round(seconds * body.RATE_HZ) + 1
    firsts = range(0, count, _STRETCH_SAMPLES)
    return np.hstack([forearm.sense(at, min(_STRETCH_SAMPLES, count - at)) for at in firsts])


def button(presses_s: Sequence[tuple[float, float]]) -> Signal:
    """1 while the button's contacts touch. They bounce for a few milliseconds."""
    closed = np.zeros(round(1000 * max((up_s for _, up_s in presses_s), default=0)) + 10)
    for down_s, up_s in presses_s:
        closed[round(1000 * down_s) : round(1000 * up_s)] = 1
    for change in np.flatnonzero(np.diff(closed)):
        closed[change + 2 : change + 7 : 2] = closed[change]
    return Signal.of(closed)
