"""Getting a board from whatever it is running to a quiet prompt, and running code there.

mpremote sends one Ctrl-C, which a timer callback can swallow, and a running watchdog would reboot
the board in mid-copy. So this insists, moves main.py aside, and resets the board.
"""

import re
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

import serial
from mpremote.transport import TransportError  # type: ignore[import-untyped]
from mpremote.transport_serial import SerialTransport  # type: ignore[import-untyped]

from myosynth.boards.tools import last_line
from myosynth.common.errors import UserError
from myosynth.link.ports import UNPLUGGED, open_port, read_some

SET_ASIDE = "main.off"
PATIENCE_S = 10.0
FULL = "the board's filesystem is full. Remove files with mpremote, or run `myosynth flash`."

_LONGEST_RUN_S = 60
_INTERRUPT_THEN_RAW = b"\r\x03\x01"
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_SET_ASIDE = (
    f"import os\nif 'main.py' in os.listdir():os.rename('main.py','{SET_ASIDE}');print('moved')"
)


class Prompt:
    """The raw prompt of a board whose firmware has been stopped."""

    def __init__(self, name: str) -> None:
        with _explained():
            self._transport = SerialTransport(name)
            self._transport.serial.timeout = PATIENCE_S  # mpremote would wait for ever

    def run(self, code: str) -> str:
        """What it prints."""
        with _explained():
            if not self._transport.in_raw_repl:
                self._transport.enter_raw_repl(soft_reset=False)
            output, error = self._transport.exec_raw(code, _LONGEST_RUN_S)
            if error:
                raise TransportError(error.decode(errors="replace"))
        return str(output.decode(errors="replace"))

    def start_firmware(self) -> None:
        self.run(f"import os;os.rename({SET_ASIDE!r},'main.py')")
        with _explained():  # the pause lets the board's receipt get out
            self._transport.exec_raw_no_follow("import machine,time;time.sleep(.1);machine.reset()")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._transport.close()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (TransportError, OSError, struct.error) as error:  # the last is from a short read
        if re.search(r"ENOSPC|OSError: 28", str(error)):
            raise UserError(FULL) from error
        raise UserError(
            f"the deploy was cut off ({last_line(str(error))}). The board waits safely. {UNPLUGGED}"
        ) from error


def stop_firmware(name: str) -> bool:
    """True if there was a main.py. Until it is put back, the board boots to its prompt."""
    with open_port(name) as port:
        try:
            _enter(port, name)
            port.write(_SET_ASIDE.encode() + b"\x04")
            answer = _read_until(port, b"\x04>", PATIENCE_S)
            if b"\x04>" not in answer:
                raise UserError(f"the board on {name} stopped answering. {UNPLUGGED}")
            port.write(b"import machine;machine.reset()\x04")
            _read_until(port, b"OK", 1)
            _enter(port, name)
        except OSError as error:
            raise UserError(f"{name} went away. {UNPLUGGED}") from error
    return b"moved" in answer


def _enter(port: serial.Serial, name: str) -> None:
    give_up_at = time.monotonic() + PATIENCE_S
    while time.monotonic() < give_up_at:
        port.write(_INTERRUPT_THEN_RAW)
        if _RAW_PROMPT in _read_until(port, _RAW_PROMPT, 0.15):
            return
    raise UserError(
        f"the board on {name} does not answer as MicroPython does. If it is new, run "
        "`myosynth flash ROLE`; otherwise press its reset button and try again."
    )


def _read_until(port: serial.Serial, ending: bytes, timeout_s: float) -> bytes:
    received = b""
    give_up_at = time.monotonic() + timeout_s
    while ending not in received and time.monotonic() < give_up_at:
        received += read_some(port)
    return received
