"""The Python API. `myosynth` itself exports its names."""

from collections.abc import Iterable
from os import PathLike
from typing import TypeVar

from myosynth.common.errors import UserError

Name = str | PathLike[str]
Choice = TypeVar("Choice", bound=str)


def chosen(what: str, value: str, choices: Iterable[Choice]) -> Choice:
    for choice in choices:
        if choice == value:
            return choice
    raise UserError(f"{what} cannot be {value!r}. Choose from: {', '.join(choices)}.")
