"""The two-arm instrument."""

from myocore.documents import Document
from myocore.frames import LEFT, RIGHT, Frame
from myocore.gestures import EXTENSION, FIST, FLEXION, REST
from myocore.scene import Scene
from myocore.sound import AM, ARM_CENTS, FULL_VOLUME, SAWTOOTH, SINE, TRIANGLE

# Short of 1 g, so that a sensor's offset cannot keep a hanging arm from silence.
_VOLUME_SPAN_MG = 950
_PITCH_SPAN_MG = 1000
_MUTE_ABOVE_MG = 408  # 4 m/s²
_UNMUTE_BELOW_MG = 350

_WAVEFORM_BY_GESTURE = {FLEXION: SINE, FIST: TRIANGLE, EXTENSION: SAWTOOTH}
_GESTURE_BY_WAVEFORM = (FLEXION, FIST, EXTENSION, FLEXION)


def _along(acceleration_mg: int, span_mg: int, top: int) -> int:
    """0 for a hanging forearm, top for an upright one."""
    if acceleration_mg <= -span_mg:
        return 0
    return top if acceleration_mg >= span_mg else (acceleration_mg + span_mg) * top // (2 * span_mg)


class TwoArm(Scene):
    def __init__(self, settings: Document) -> None:
        super().__init__(settings, ARM_CENTS)
        self.bands = (LEFT, RIGHT)
        self._left_gesture = FLEXION
        self._is_right_fist = False

    def receive(self, frame: Frame) -> None:
        if frame.band == LEFT:
            self.volume = _along(frame.x_mg, _VOLUME_SPAN_MG, FULL_VOLUME)
            self.gate_on_volume()
            if frame.gesture != self._left_gesture and frame.gesture in _WAVEFORM_BY_GESTURE:
                self._left_gesture = frame.gesture
                self._apply_gestures()
        else:
            self.pitch_cents = _along(frame.y_mg, _PITCH_SPAN_MG, ARM_CENTS)
            self.is_muted = frame.x_mg > (_UNMUTE_BELOW_MG if self.is_muted else _MUTE_ABOVE_MG)
            if (frame.gesture == FIST) != self._is_right_fist:
                self._is_right_fist = not self._is_right_fist
                self._apply_gestures()

    def recap(self) -> list[Frame]:
        """Sustain keeps the waveform that came before it, so the order matters."""
        right = FIST if self._is_right_fist else REST
        frames = []
        for band, gesture in (
            (LEFT, _GESTURE_BY_WAVEFORM[self.waveform]),
            (RIGHT, right),
            (LEFT, self._left_gesture),
        ):
            frames.append(Frame(band))
            frames[-1].gesture = gesture
        return frames

    def _apply_gestures(self) -> None:
        self.sustain = self._is_right_fist and self._left_gesture == FIST
        if self._is_right_fist and self._left_gesture == FLEXION:
            self.waveform = AM
        elif not self.sustain:
            self.waveform = _WAVEFORM_BY_GESTURE[self._left_gesture]
