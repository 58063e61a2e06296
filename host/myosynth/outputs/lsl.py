"""Lab Streaming Layer: a stream for the sound, and one for each band."""

import math
import time
from typing import Any

from myocore.frames import BAND_NAMES, Frame
from myocore.sound import FULL_VOLUME, Sound
from myosynth.common.errors import UserError
from myosynth.outputs.base import Output, midi_pitch

SOUND_CHANNELS = ("pitch", "volume", "velocity", "waveform", "sustain", "gate")
BAND_CHANNELS = ("x_mg", "y_mg", "z_mg", "gesture", "flags", *(f"effort{n}" for n in range(1, 5)))

_DRIFT = 1e-4  # more than two crystals differ by


class Lsl(Output):
    def __init__(self, rig_name: str) -> None:
        try:
            import pylsl
        except (ImportError, RuntimeError) as error:
            raise UserError(
                "LSL needs the pylsl package and its liblsl. Run `pip install pylsl`."
            ) from error

        def outlet(name: str, kind: str, channels: tuple[str, ...]) -> Any:  # noqa: ANN401
            name = f"{rig_name}-{name}"
            info = pylsl.StreamInfo(name, kind, len(channels), pylsl.IRREGULAR_RATE, source_id=name)
            info.set_channel_labels(list(channels))
            return pylsl.StreamOutlet(info)

        self._now_s = pylsl.local_clock
        self._sound = outlet("sound", "Control", SOUND_CHANNELS)
        self._bands = [outlet(side, "EMG", BAND_CHANNELS) for side in BAND_NAMES]
        self._offset_s = math.inf
        self._time_s = 0.0

    def play(self, sound: Sound, time_s: float) -> None:
        self._sound.push_sample(_sample(sound), self._stamp(time_s))

    def move(self, frame: Frame, time_s: float) -> None:
        sample = [frame.x_mg, frame.y_mg, frame.z_mg, frame.gesture, frame.flags]
        self._bands[frame.band].push_sample([*sample, *frame.efforts_percent], self._stamp(time_s))

    def release(self) -> None:
        self._sound.push_sample(_sample(Sound()))

    def close(self) -> None:
        self.release()
        if self._sound.have_consumers():
            time.sleep(0.2)  # an outlet drops what it has not sent, and has no flush

    def _stamp(self, time_s: float) -> float:
        """Messages arrive in bunches. The quickest so far shows the offset of the two clocks."""
        crept_s = self._offset_s + _DRIFT * (time_s - self._time_s)
        self._offset_s, self._time_s = min(crept_s, self._now_s() - time_s), time_s
        return time_s + self._offset_s


def _sample(sound: Sound) -> list[float]:
    level = sound.volume / FULL_VOLUME
    return [midi_pitch(sound), level, sound.velocity, sound.waveform, sound.sustain, sound.gate]
