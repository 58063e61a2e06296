"""The options that say how to read a recording, shared by every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myosynth.recordings.reading_hints import DecimalMark, Hints, TimeUnit

if TYPE_CHECKING:
    from myosynth.recordings.recording import Recording


def _option(text: str, *names: str, metavar: str | None = None) -> object:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Reading recordings")


@dataclass(frozen=True)
class Reader:
    """Each field is an option."""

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

    @property
    def hints(self) -> Hints:
        return Hints(**asdict(self))

    def __call__(self, path: Path) -> "Recording":
        from myosynth.recordings.reading import read_recording

        return read_recording(path, self.hints)


def reads_recordings(command: Callable[..., None]) -> Callable[..., None]:
    """Offer Reader's options in place of the command's `read` parameter."""
    options = inspect.signature(Reader).parameters
    own = [each for each in inspect.signature(command).parameters.values() if each.name != "read"]
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *options.values())]

    @functools.wraps(command)
    def run(**arguments: object) -> None:
        chosen = {name: arguments.pop(name) for name in options}
        command(read=Reader(**chosen), **arguments)  # type: ignore[arg-type]

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
