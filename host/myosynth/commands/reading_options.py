"""The options that say how to read a recording, shared by every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from myosynth.recording import Recording


@dataclass(frozen=True)
class Reader:
    """Each field is an option."""

    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The sample rate of a file with no clock.")
    ] = None

    def __call__(self, path: Path) -> "Recording":
        from myosynth.reading import read_recording

        return read_recording(path)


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
