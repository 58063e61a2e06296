import time
from contextlib import ExitStack, closing
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from myosynth.commands.options import LslOption, MidiOption, OscOption, RigOption
from myosynth.common.errors import UserError
from myosynth.common.messages import tell, warn

if TYPE_CHECKING:
    import serial

    from myosynth.link.note_lines import FlexPlayer
    from myosynth.outputs.base import Output

_PATIENCE_S = 3.0


def notes(
    port: Annotated[
        str | None, typer.Option(help="Its serial port. Default: the one board plugged in.")
    ] = None,
    midi: MidiOption = None,
    osc: OscOption = None,
    lsl: LslOption = False,
    silent: Annotated[bool, typer.Option("--silent", help="Leave the sound card alone.")] = False,
    rig: RigOption = None,
) -> None:
    """Play the original handheld note player from its serial port, and print each note."""
    from myosynth.common.stopping import stop_requests
    from myosynth.link.note_lines import FlexPlayer
    from myosynth.link.ports import choose_port, open_port
    from myosynth.outputs.choice import opened
    from myosynth.outputs.sound_card import NoSoundError
    from myosynth.outputs.speaker import Speaker
    from myosynth.rig import load_rig

    described = load_rig(rig)
    with ExitStack() as stack:
        stop = stack.enter_context(stop_requests())
        device = stack.enter_context(open_port(choose_port(port)))
        outputs = stack.enter_context(opened(described, midi, osc, lsl))
        try:
            if not silent:
                outputs.append(stack.enter_context(closing(Speaker())))
        except NoSoundError as missing:
            warn(f"cannot play aloud, because {missing}.")
        tell("Listening. Ctrl-C stops.")
        _play(device, FlexPlayer(described), outputs, stop)


def _play(
    device: "serial.Serial", player: "FlexPlayer", outputs: "list[Output]", stop: Event
) -> None:
    from myosynth.link.note_lines import LineReader
    from myosynth.link.ports import UNPLUGGED
    from myosynth.outputs.base import note_name

    print("time_s,note,velocity", flush=True)
    reader, sound = LineReader(), player.sound
    started_s, stepped_ms, is_warned = time.monotonic(), 0, False
    while not stop.is_set():
        try:
            data = device.read(device.in_waiting or 1)  # a note must not wait for a full buffer
        except OSError as error:
            raise UserError(f"the note player's port has gone. {UNPLUGGED}") from error
        time_s = time.monotonic() - started_s
        elapsed_ms = int(1000 * time_s) - stepped_ms
        stepped_ms += elapsed_ms
        was_sounding = sound.gate
        sound.step(elapsed_ms)
        if sound.gate != was_sounding or not data:
            for output in outputs:
                output.play(sound, time_s)
        for reading in reader.feed(data):
            if player.take(reading, time_s):
                for output in outputs:
                    output.play(sound, time_s)
                print(f"{time_s:.3f},{note_name(sound)},{sound.velocity}", flush=True)
        if time_s > _PATIENCE_S and not (reader.understood or is_warned):
            is_warned = True
            heard = "only other text" if reader.ignored else "nothing"
            warn(f"heard {heard}. Check that it sends lines like 0997x90x65x10x1 at 115200 baud.")
