"""The two-arm instrument."""

import math

from myocore.documents import Document
from myocore.frames import LEFT, RIGHT, Frame
from myocore.gestures import EXTENSION, FIST, FLEXION, REST
from myocore.scene import Scene
from myocore.sound import AM, ARM_CENTS, FULL_VOLUME, SAWTOOTH, SINE, TRIANGLE
from myocore.viper import micropython

_UNMUTE_DEG = 4  # back from the threshold

_WAVEFORM_BY_GESTURE = {FLEXION: SINE, FIST: TRIANGLE, EXTENSION: SAWTOOTH}
_GESTURE_BY_WAVEFORM = (FLEXION, FIST, EXTENSION, FLEXION)


def _rise_mg(degrees: int) -> int:
    return round(1000 * math.sin(math.radians(degrees)))


@micropython.viper
def _along(rise_mg: int, low_mg: int, high_mg: int, top: int) -> int:
    """0 at one end of the range, and top at the other."""
    share = (rise_mg - low_mg) * top // (high_mg - low_mg)
    return 0 if share < 0 else top if share > top else share


class TwoArm(Scene):
    def __init__(self, settings: Document) -> None:
        super().__init__(settings, ARM_CENTS)
        self.bands = (LEFT, RIGHT)
        self.waits = True
        self._left_gesture = FLEXION
        self._is_right_fist = False
        self._pitch_range_mg = [_rise_mg(end) for end in settings["pitch_range_deg"]]
        self._volume_range_mg = [_rise_mg(end) for end in settings["volume_range_deg"]]
        mute_deg = abs(settings["mute_deg"])
        self._mute_side = settings["mute_deg"] // mute_deg if mute_deg else 0
        self._mute_above_mg = (
            _rise_mg(mute_deg),
            _rise_mg(mute_deg - _UNMUTE_DEG) if mute_deg else 0,
        )
        self._hold_ms = settings["mute_hold_ms"]
        self._is_rolled = False
        self._due_ms = 0  # until the mute follows the wrist
        self._has_seen_wrist = False

    def rejoin(self, band: int) -> None:
        if band == RIGHT:
            self._has_seen_wrist = False

    def step(self, elapsed_ms: int) -> None:
        """A roll counts once it has been held, and then stands for twice as long at least."""
        if self._is_rolled == self.is_muted:
            due_ms = self._due_ms - elapsed_ms
            self._due_ms = due_ms if due_ms > self._hold_ms else self._hold_ms
            return
        self._due_ms -= elapsed_ms
        if self._due_ms <= 0:
            self.is_muted = self._is_rolled
            self._due_ms = 2 * self._hold_ms

    @micropython.native
    def receive(self, frame: Frame) -> None:
        if frame.band == LEFT:
            low_mg, high_mg = self._volume_range_mg
            self.swell(_along(frame.x_mg, low_mg, high_mg, FULL_VOLUME), True)
            if frame.gesture != self._left_gesture and frame.gesture in _WAVEFORM_BY_GESTURE:
                self._left_gesture = frame.gesture
                self._apply_gestures()
        else:
            low_mg, high_mg = self._pitch_range_mg
            self.aim(_along(frame.y_mg, low_mg, high_mg, ARM_CENTS), frame.time_us)
            self._is_rolled = frame.x_mg * self._mute_side > self._mute_above_mg[self.is_muted]
            if not self._has_seen_wrist:
                self._has_seen_wrist = True
                self.is_muted = self._is_rolled
                self._due_ms = 2 * self._hold_ms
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
