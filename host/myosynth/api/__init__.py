"""The Python API. `myosynth` itself exports its names."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TypeVar, overload

from myosynth.common.errors import UserError

Name = str | PathLike[str]
Choice = TypeVar("Choice", bound=str)


@overload
def as_path(name: Name) -> Path: ...
@overload
def as_path(name: None) -> None: ...
def as_path(name: Name | None) -> Path | None:
    if not isinstance(name, str | PathLike | None):
        raise UserError(f"a {type(name).__name__} is not a path. Check which argument it is.")
    return None if name is None else Path(name).expanduser()


def chosen(what: str, value: str, choices: Iterable[Choice]) -> Choice:
    for choice in choices:
        if choice == value:
            return choice
    raise UserError(f"{what} cannot be {value!r}. Choose from: {', '.join(choices)}.")
