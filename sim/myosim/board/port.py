"""The board's pipe to the world: one list each way for every step of virtual time.

It is JSON under MicroPython, and marshalled under CPython.
"""

import json
import sys

from myosim.board.interpreter import IS_MICROPYTHON

if not IS_MICROPYTHON:
    import marshal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias  # noqa: F401 (Any is used in the alias)

# A kind, then its arguments.
Message: "TypeAlias" = "list[Any]"

MARK = "\x1e"  # tells our lines from whatever else reaches standard output


class PowerOff(BaseException):
    """The world has gone. Not an Exception, so that firmware does not catch it."""


def receive() -> Message:
    """Its length comes first, since MicroPython reads a line with a system call for each byte."""
    length = sys.stdin.buffer.read(8)
    if not length:
        raise PowerOff
    data = sys.stdin.buffer.read(int(length))
    message: Message = json.loads(data.decode()) if IS_MICROPYTHON else marshal.loads(data)
    return message


def send(messages: list[Message]) -> None:
    if IS_MICROPYTHON:  # which does not buffer
        sys.stdout.buffer.write((MARK + json.dumps(messages) + "\n").encode())
    else:
        data = marshal.dumps(messages)
        sys.stdout.buffer.write(b"%s[[%d]]\n%s" % (MARK.encode(), len(data), data))
        sys.stdout.buffer.flush()
