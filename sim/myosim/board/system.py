"""Stand-in for `sys`."""

import sys as _host

from myosim.board.console import console
from myosim.board.cpu import cpu
from myosim.board.interpreter import IS_MICROPYTHON, describe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

path = _host.path
modules = _host.modules
exit = _host.exit
platform = "esp32"
byteorder = "little"
maxsize = (1 << 31) - 1


class _Implementation:
    name = "micropython"
    version = (1, 28, 0, "")
    _mpy = 0x306  # version 6.3 with no processor, so `deploy` sends sources


implementation = _host.implementation if IS_MICROPYTHON else _Implementation


class _Text:
    buffer = console

    def write(self, text: str) -> int:
        console.print(text, end="")
        return len(text)

    def read(self, count: int) -> str:
        return console.read(count).decode().replace("\r", "\n")


stdin = stdout = _Text()


def print_exception(error: BaseException, file: "Any" = stdout) -> None:  # noqa: ANN401
    if file is stdout:
        cpu.report(error)
    file.write(describe(error))
