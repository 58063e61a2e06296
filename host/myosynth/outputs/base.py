"""What every output does, and the readings that they share."""

import math

from myocore import gestures
from myocore.frames import LEFT, Frame
from myocore.midi import C3_NOTE
from myocore.scales import ROOTS
from myocore.sound import Sound


class Output:
    """Times are seconds on the performance's own clock."""

    def play(self, sound: Sound, time_s: float) -> None:
        raise NotImplementedError

    def move(self, frame: Frame, time_s: float) -> None:
        """An arm has been measured."""

    def release(self) -> None:
        """End every note. More may follow."""
        raise NotImplementedError

    def close(self) -> None:
        self.release()


def pose_deg(frame: Frame) -> tuple[float, float]:
    """The forearm's tilt and roll. X runs along the left forearm, and Y along the right."""
    along, across = (frame.x_mg, frame.y_mg) if frame.band == LEFT else (frame.y_mg, frame.x_mg)
    tilt = math.atan2(along, math.hypot(across, frame.z_mg))
    return math.degrees(tilt), math.degrees(math.atan2(across, frame.z_mg))


def gesture_name(frame: Frame) -> str:
    return gestures.NAMES[frame.gesture] if frame.gesture < len(gestures.NAMES) else "other"


def midi_pitch(sound: Sound) -> float:
    return C3_NOTE + sound.pitch_cents / 100


def note_name(sound: Sound) -> str:
    octave, semitone = divmod(round(midi_pitch(sound)), 12)
    return f"{ROOTS[semitone]}{octave - 1}"
