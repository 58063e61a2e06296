"""Finding how a band's motion sensor is worn, and how far its wearer reaches, from three poses."""

from dataclasses import dataclass

import numpy as np

from myosim.signals import Floats
from myosynth.boards.capture import Prompt
from myosynth.common.errors import UserError
from myosynth.recordings.recording import Recording

PROMPTS = (Prompt("level", 5), Prompt("raised", 4), Prompt("lowered", 4))

_HELD_S = 1.0  # the end of each prompt
_MOST_SWAY_G = 0.12
_LEAST_REACH_DEG = 40
_MOST_ROLL_DEG = 30


@dataclass(frozen=True)
class Fit:
    hand_axis: list[int]
    up_axis: list[int]
    range_deg: list[int]


def _refuse(cause: str) -> UserError:
    return UserError(f"{cause}, so nothing was changed. Try again, and hold each pose to its end.")


def _up(recording: Recording, label: str) -> Floats:
    assert recording.acceleration_g is not None
    held = recording.acceleration_g[:, recording.labels == label]
    held = held[:, -round(_HELD_S * recording.rate_hz) :]
    if not held.size or not 0.7 < (size_g := np.linalg.norm(held.mean(axis=1))) < 1.3:
        raise UserError("the motion sensor did not feel gravity. Run `myosynth doctor`.")
    if np.linalg.norm(held.std(axis=1)) > _MOST_SWAY_G:
        raise _refuse(f"the arm was still moving in the {label} pose")
    up: Floats = held.mean(axis=1) / size_g
    return up


def fit_poses(recording: Recording) -> Fit:
    """The level pose gives up exactly. The other two need only differ in tilt."""
    up, raised, lowered = (_up(recording, prompt.label) for prompt in PROMPTS)
    hand = raised - lowered
    hand -= up * (hand @ up)
    hand /= np.linalg.norm(hand) or 1
    low_deg, high_deg = np.degrees(np.arcsin(np.clip([lowered @ hand, raised @ hand], -1, 1)))
    if high_deg - low_deg < _LEAST_REACH_DEG:
        raise _refuse(f"the raised and lowered poses were under {_LEAST_REACH_DEG}° apart")
    if abs(raised @ np.cross(up, hand)) > np.sin(np.radians(_MOST_ROLL_DEG)):
        raise _refuse("the wrist rolled between the poses")
    return Fit(_rounded(1000 * hand), _rounded(1000 * up), _rounded([low_deg, high_deg]))


def _rounded(values: Floats | list[float]) -> list[int]:
    return [round(each) for each in values]
