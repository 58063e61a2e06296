"""The board's pipe to the world: one JSON list each way for every step of virtual time."""

import json
import sys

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
    message: Message = json.loads(sys.stdin.buffer.read(int(length)).decode())
    return message


def send(messages: list[Message]) -> None:
    sys.stdout.buffer.write((MARK + json.dumps(messages) + "\n").encode())
    if sys.implementation.name != "micropython":  # which does not buffer
        sys.stdout.buffer.flush()
