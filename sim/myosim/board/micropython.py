"""Stand-in for `micropython`. As on a board, `viper` and `native` are not among its names."""

from myosim.board.cpu import cpu

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def const(value: int) -> int:
    return value


def schedule(callback: "Callable[[Any], object]", argument: object) -> None:
    if not cpu.schedule(callback, argument):
        raise RuntimeError("schedule queue full")
