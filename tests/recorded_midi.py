"""A mido backend whose one port appends what it is sent to midi.txt in the current folder."""

from pathlib import Path

import mido

PATH = Path("midi.txt")


def get_devices(**_):
    return [{"name": "Bench Synth", "is_input": False, "is_output": True}]


class Output(mido.ports.BaseOutput):
    def _send(self, message):
        with PATH.open("a") as file:
            print(message, file=file)


def received():
    lines = PATH.read_text().split("\n")[:-1] if PATH.exists() else []
    return [mido.Message.from_str(line) for line in lines]


def notes_played(messages):
    return [each.note for each in messages if each.type == "note_on"]


def notes_held(messages):
    """By a synthesizer that ignores "all notes off"."""
    held = set()
    for each in messages:
        if each.type in ("note_on", "note_off"):
            (held.add if each.type == "note_on" else held.discard)(each.note)
    return held
