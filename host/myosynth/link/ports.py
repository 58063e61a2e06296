"""Finding and opening a board's serial port."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from myosynth.common.errors import UserError
from myosynth.common.messages import tell, warn

BAUD = 115_200
UNPLUGGED = "Check that its cable is plugged in, and run the command again."

_FTDI = 0x0403  # on a few boards, and in much else; a Cyton's dongle has the same IDs as a board
_BRIDGE_VENDORS = (0x10C4, 0x1A86, 0x303A, _FTDI)  # the others: Silicon Labs, WCH and Espressif
_VENDOR_DRIVERS = ("/dev/cu.SLAB_USBtoUART", "/dev/cu.wchusbserial")
_READ_TIMEOUT_S = 0.02

NO_BOARD = (
    "no board found. Plug one in with a cable that carries data (it may need a CP210x or CH340 "
    "driver), name its port with --port, or start one with `myosynth virtual-board`."
)


def likely_boards() -> list[ListPortInfo]:
    """Each once, though macOS lists a bridge under its vendor's driver and under Apple's."""
    found = sorted(port for port in comports() if port.vid in _BRIDGE_VENDORS)
    driven = {p.location: p for p in found if p.location and p.device.startswith(_VENDOR_DRIVERS)}
    return [port for port in found if driven.get(port.location or "", port) is port]


def choose_port(name: str | None) -> str:
    if name:
        return name
    boards = likely_boards()
    surer = [port for port in boards if port.vid != _FTDI]
    names = [port.device for port in surer or boards]
    if not names:
        raise UserError(NO_BOARD)
    if len(names) > 1:
        raise UserError(f"several boards are plugged in: {', '.join(names)}. Choose with --port.")
    tell(f"Using {names[0]}.")
    if not surer:
        warn("that is an FTDI port, as a Cyton's dongle is too. Check that it is the board's.")
    return names[0]


@contextmanager
def open_port(name: str) -> Iterator[serial.Serial]:
    try:
        port = serial.serial_for_url(
            name, BAUD, timeout=_READ_TIMEOUT_S, exclusive=True, do_not_open=True
        )
        # RTS without DTR resets a board. Other systems raise both on opening, so RTS goes first.
        if os.name == "nt":
            port.dtr = port.rts = False
        port.open()
        with suppress(OSError):  # a pseudo-terminal has no such lines
            port.rts = False
            port.dtr = False
    except (OSError, ValueError) as error:
        raise UserError(_why_not(name, error)) from error
    try:
        yield port
    finally:
        with suppress(OSError):
            port.close()


def _why_not(name: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    # Windows calls a busy port one that denies access, and gives no errno.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(13" in str(error):
        return f"{name} is busy. Close the program that has it open, such as Thonny or a monitor."
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"you have no permission to open {name}. On Linux, run "
            "`sudo usermod -aG dialout $USER` and log in again."
        )
    return f"there is no port {name}. Plug the board in; `myosynth ports` lists the ports."


def read_some(port: serial.Serial) -> bytes:
    """Whatever arrives within 20 ms."""
    return port.read(4096)
