"""Options that several commands share."""

import asyncio
import functools
import inspect
from collections.abc import Awaitable, Callable
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

import myosynth
from myocore.documents import Document
from myosynth.common.errors import UserError
from myosynth.recordings.reading_hints import DecimalMark, Hints, TimeUnit

if TYPE_CHECKING:
    from myosynth.link.base import Link
    from myosynth.link.connect import Route
    from myosynth.rig import Rig

Result = TypeVar("Result")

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
ChannelsOption = Annotated[
    str | None,
    typer.Option(
        metavar="A,B",
        help="In the order of the board's pins. Default: all. `classify` takes it only for words.",
    ),
]
PortOption = Annotated[
    str | None, typer.Option(help="The serial port. Default: the only board plugged in.")
]
SimOption = Annotated[bool, typer.Option("--sim", help="Use simulated boards and wearers.")]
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


def channel_names(option: str | None) -> list[str] | None:
    if not option:
        return None
    names = [name.strip().lower() for name in option.split(",")]
    if "" in names or len(set(names)) < len(names):
        raise UserError(f"--channels {option} has an empty or repeated name. Give each once.")
    return names


class Group:
    """A dataclass whose fields are options. A command takes it as one parameter."""


def spelt_out(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer wants it, with each group's options in place of the group."""
    own = inspect.signature(command).parameters.values()
    groups = {
        each.name: each.annotation for each in own if each.annotation in Group.__subclasses__()
    }
    options = {name: inspect.signature(group).parameters for name, group in groups.items()}
    parameters = [each for each in own if each.name not in groups]
    parameters += [each for group in options.values() for each in group.values()]

    @functools.wraps(command)
    def run(**arguments: object) -> None:
        for name, group in groups.items():
            arguments[name] = group(**{each: arguments.pop(each) for each in options[name]})
        command(**arguments)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


@dataclass(frozen=True)
class Reach(Group):
    """How to reach one board."""

    port: PortOption = None
    ble: Annotated[bool, typer.Option("--ble", help="Use Bluetooth, not the cable.")] = False
    sim: SimOption = False
    speed: Annotated[
        float, typer.Option(min=0.1, max=100, help="How fast simulated time runs.")
    ] = 1.0
    rig: RigOption = None

    @functools.cached_property
    def wiring(self) -> "Rig":
        from myosynth.rig import load_rig

        return load_rig(self.rig)

    @property
    def route(self) -> "Route":
        from myosynth.link.connect import Route

        if not self.sim:
            return Route(self.port, self.ble)
        from myosynth.simulation.live_rig import one_board

        return Route(self.port, self.ble, functools.partial(one_board, self.wiring, self.speed))

    def visit(
        self, role: str | None, work: "Callable[[Link, Document], Awaitable[Result]]"
    ) -> Result:
        """Link to the board, and give work the link and the board's status."""
        from myosynth.link.connect import connected

        async def linked() -> Result:
            async with connected(self.wiring, self.route, role) as (link, status):
                return await work(link, status)

        return asyncio.run(linked())


def _option(text: str, *names: str, metavar: str | None = None) -> object:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Reading recordings")


@dataclass(frozen=True)
class Reader(Group):
    """How to read a recording."""

    rate_hz: Annotated[
        float | None, _option("The sample rate of a file with no clock.", "--rate", metavar="HZ")
    ] = None
    time_column: Annotated[
        str | None, _option("The clock: a name, a number from 1, or none.", metavar="COLUMN")
    ] = None
    time_unit: Annotated[TimeUnit | None, _option("What the clock counts.")] = None
    label_column: Annotated[
        str | None, _option("The labels: a name, a number from 1, or none.", metavar="COLUMN")
    ] = None
    decimal: Annotated[DecimalMark | None, _option("The decimal mark.")] = None
    encoding: Annotated[
        str | None, _option("The text's code page, like cp1251.", metavar="NAME")
    ] = None
    skip_damaged: Annotated[
        bool, _option("Leave out damaged rows, with a warning.", "--skip-damaged")
    ] = False
    rename: Annotated[
        str | None, _option("New names for labels, like 1=rest,2=fist.", metavar="OLD=NEW,...")
    ] = None
    part: Annotated[
        str | None, _option("Which sheet, XDF stream or MATLAB variable.", metavar="NAME")
    ] = None

    @property
    def hints(self) -> Hints:
        return Hints(**asdict(self))

    def __call__(self, path: Path) -> "myosynth.Recording":
        return myosynth.read(path, **asdict(self))
