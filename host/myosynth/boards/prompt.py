"""Getting a board from whatever it is running to a quiet prompt.

mpremote sends one Ctrl-C, which a timer callback can swallow, and a running watchdog would reboot
the board in mid-copy. So this insists, moves main.py aside, and resets the board.
"""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager

import serial

from myosynth.common.errors import UserError
from myosynth.link.ports import UNPLUGGED, open_port, read_some

SET_ASIDE = "main.off"
PATIENCE_S = 10.0

_INTERRUPT_THEN_RAW = b"\r\x03\x01"
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_SET_ASIDE = (
    f"import os\nif 'main.py' in os.listdir():os.rename('main.py','{SET_ASIDE}');print('moved')"
)


def stop_firmware(name: str) -> bool:
    """True if there was a main.py. Until it is put back, the board boots to its prompt."""
    with _at_prompt(name, PATIENCE_S) as port:
        answer = _run_then_reset(port, name, _SET_ASIDE)
        _enter(port, name, PATIENCE_S)
    return b"moved" in answer


def read_file(name: str, path: str, patience_s: float | None = None) -> bytes:
    """Empty if there is no such file. The board then restarts, with nothing changed."""
    code = (
        f"import os\nif {path!r} in os.listdir():\n with open({path!r},'rb') as f:\n"
        "  while b:=f.read(256):print('<'+b.hex()+'>')\nprint('whole')"
    )
    with _at_prompt(name, patience_s or PATIENCE_S) as port:
        answer = _run_then_reset(port, name, code)
    if b"whole" not in answer:
        raise UserError(f"the board on {name} could not read its {path}. {UNPLUGGED}")
    return bytes.fromhex(b"".join(re.findall(rb"<((?:[0-9a-f]{2})+)>", answer)).decode())


@contextmanager
def _at_prompt(name: str, patience_s: float) -> Iterator[serial.Serial]:
    with open_port(name) as port:
        try:
            _enter(port, name, patience_s)
            yield port
        except OSError as error:
            raise UserError(f"{name} went away. {UNPLUGGED}") from error


def _run_then_reset(port: serial.Serial, name: str, code: str) -> bytes:
    port.write(code.encode() + b"\x04")
    answer = _read_until(port, b"\x04>", PATIENCE_S)
    if b"\x04>" not in answer:
        raise UserError(f"the board on {name} stopped answering. {UNPLUGGED}")
    port.write(b"import machine;machine.reset()\x04")
    _read_until(port, b"OK", 1)
    return answer


def _enter(port: serial.Serial, name: str, patience_s: float) -> None:
    give_up_at = time.monotonic() + patience_s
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
