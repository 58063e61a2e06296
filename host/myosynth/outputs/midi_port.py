"""A MIDI port of the computer's, played by the same encoder as the master's own MIDI."""

from typing import Any

import mido

from myocore.midi import USUAL_BEND_SEMITONES, MidiEncoder
from myocore.sound import Sound
from myosynth.common.errors import UserError
from myosynth.common.messages import warn
from myosynth.outputs.base import Output

VIRTUAL = "virtual"


def _open(wanted: str) -> Any:  # noqa: ANN401 (mido has no types)
    try:
        if wanted == VIRTUAL:
            return mido.open_output("myosynth", virtual=True)
        names = mido.get_output_names()
        matches = [name for name in names if wanted.casefold() in name.casefold()]
        if wanted not in names and len(matches) != 1:
            raise UserError(
                f"{len(matches) or 'no'} MIDI ports match {wanted!r}. Choose from: "
                f"{', '.join([*names, VIRTUAL])}."
            )
        return mido.open_output(wanted if wanted in names else matches[0])
    except ImportError as error:
        raise UserError(
            "MIDI ports need the python-rtmidi package. Run `pip install python-rtmidi`. From "
            "Python 3.13 that needs a C++ compiler; without one, use Python 3.12."
        ) from error
    except (OSError, RuntimeError, SystemError, ValueError) as error:
        raise UserError(
            f"cannot open the MIDI port {wanted!r}: {error}. Check that the system's MIDI service "
            "runs. Windows has no virtual ports: name one of a loopback driver's."
        ) from error


class MidiPort(Output):
    def __init__(self, name: str, channel: int, bend_semitones: int = USUAL_BEND_SEMITONES) -> None:
        self._port = _open(name)
        self._encoder = MidiEncoder(channel, self._send, bend_semitones)
        self._time_s = 0.0
        self._has_failed = False
        self.release()

    def play(self, sound: Sound, time_s: float) -> None:
        self._encoder.update(sound, round(1000 * (time_s - self._time_s)))
        self._time_s = time_s

    def release(self) -> None:
        self._encoder.release()

    def close(self) -> None:
        self.release()
        self._port.close()

    def _send(self, *message: int) -> None:
        try:
            self._port.send(mido.Message.from_bytes(message))
        except (OSError, RuntimeError, SystemError) as error:  # the show and its log go on
            if not self._has_failed:
                warn(f"the MIDI port failed: {error}. Check its cable.")
            self._has_failed = True
