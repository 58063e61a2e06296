"""Options of the commands that follow or play a performance."""

from typing import Annotated

import typer

SimOption = Annotated[bool, typer.Option("--sim", help="Use a simulated rig.")]
FaultOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="SPEC",
        help="In the simulator. Like power:left@10-15, loss:0.2@5-20 or stall:master:50@12.",
    ),
]
SecondsOption = Annotated[float | None, typer.Option(min=0, help="Stop after this long.")]
MidiOption = Annotated[
    str | None,
    typer.Option(metavar="PORT", help="Play a MIDI port: part of its name, or `virtual`."),
]
OscOption = Annotated[
    str | None, typer.Option(metavar="PORT", help="Send OSC to PORT here, or to HOST:PORT.")
]
LslOption = Annotated[bool, typer.Option("--lsl", help="Publish Lab Streaming Layer streams.")]
