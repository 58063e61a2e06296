"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

RigOption = Annotated[
    Path | None,
    typer.Option(
        "--rig", metavar="FILE", help="The rig file. Default: rig.toml here, if there is one."
    ),
]


class Role(StrEnum):
    LEFT = "left"
    RIGHT = "right"
    MASTER = "master"
    EEG = "eeg"
    THROAT = "throat"


RoleArgument = Annotated[
    Role | None, typer.Argument(help="Which board. Needed over Bluetooth; default left.")
]
PortOption = Annotated[
    str | None, typer.Option(help="The serial port. Default: the only board plugged in.")
]
BleOption = Annotated[bool, typer.Option("--ble", help="Connect over Bluetooth, not the cable.")]
SimOption = Annotated[
    bool, typer.Option("--sim", help="Connect over Bluetooth to a simulated board and wearer.")
]
SpeedOption = Annotated[float, typer.Option(min=0.1, max=20, help="How fast simulated time runs.")]
