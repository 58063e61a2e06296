"""The two-arm instrument: what the arms do to the sound."""

from myocore.frames import LEFT, NO_MOTION, Frame
from myocore.gestures import EXTENSION, FIST, FLEXION
from myocore.scales import Quantiser

# A waveform's number is also its multiplexer address.
SINE = 0
TRIANGLE = 1
SAWTOOTH = 2
AM = 3
WAVEFORM_NAMES = ("sine", "triangle", "sawtooth", "am")

TOP_CENTS = 3600
FULL_VOLUME = 4095
STEP_MS = 2
STALE_MS = 200
_FADE_STEPS = 16  # muting any faster clicks

# Short of 1 g, so that a sensor's offset cannot keep a hanging arm from silence.
VOLUME_SPAN_MG = 950
_PITCH_SPAN_MG = 1000
_MUTE_ABOVE_MG = 408  # 4 m/s²
_UNMUTE_BELOW_MG = 350

_WAVEFORM_BY_GESTURE = {FLEXION: SINE, FIST: TRIANGLE, EXTENSION: SAWTOOTH}


def _along(acceleration_mg: int, span_mg: int, top: int) -> int:
    """0 for a hanging forearm, top for an upright one."""
    return (min(max(acceleration_mg, -span_mg), span_mg) + span_mg) * top // (2 * span_mg)


class _Smoother:
    """A one-pole low-pass that reaches its target exactly. Delays by 4 ms at a step of STEP_MS."""

    def __init__(self) -> None:
        self._sixteenths = 0

    def step(self, target: int) -> int:
        self._sixteenths += ((target << 4) - self._sixteenths) * 3 >> 3
        return (self._sixteenths + 8) >> 4


class Instrument:
    """Give it every frame, step it every STEP_MS, and read the four outputs."""

    def __init__(self, scale: str, root: str) -> None:
        self.pitch_cents = 0
        self.volume = 0
        self.waveform = SINE
        self.sustain = False

        self._quantiser = None if scale == "off" else Quantiser(scale, root, TOP_CENTS)
        self._pitch = _Smoother()
        self._volume = _Smoother()
        self._arm_cents = 0
        self._arm_volume = 0
        self._left_gesture = FLEXION
        self._is_right_fist = False
        self._is_muted = False
        self._fade = 0
        self._fresh_for_ms = [0, 0]

    def receive(self, frame: Frame) -> None:
        if frame.flags & NO_MOTION:
            return  # left to go stale
        self._fresh_for_ms[frame.band] = STALE_MS
        if frame.band == LEFT:
            self._arm_volume = _along(frame.x_mg, VOLUME_SPAN_MG, FULL_VOLUME)
            if frame.gesture in _WAVEFORM_BY_GESTURE:
                self._left_gesture = frame.gesture
        else:
            self._arm_cents = _along(frame.y_mg, _PITCH_SPAN_MG, TOP_CENTS)
            self._is_muted = frame.x_mg > (_UNMUTE_BELOW_MG if self._is_muted else _MUTE_ABOVE_MG)
            self._is_right_fist = frame.gesture == FIST

    def step(self, elapsed_ms: int) -> None:
        fresh_for_ms = self._fresh_for_ms
        is_live = fresh_for_ms[0] > 0 and fresh_for_ms[1] > 0
        for band in range(2):
            fresh_for_ms[band] = max(fresh_for_ms[band] - elapsed_ms, 0)

        both_fists = self._is_right_fist and self._left_gesture == FIST
        self.sustain = is_live and both_fists
        if self._is_right_fist and self._left_gesture == FLEXION:
            self.waveform = AM
        elif not both_fists:
            self.waveform = _WAVEFORM_BY_GESTURE[self._left_gesture]

        fade = self._fade + (1 if is_live and not self._is_muted else -1)
        self._fade = min(max(fade, 0), _FADE_STEPS)
        self.volume = self._volume.step(self._arm_volume * self._fade // _FADE_STEPS)
        cents = self._pitch.step(self._arm_cents)
        self.pitch_cents = self._quantiser.snap(cents) if self._quantiser else cents
