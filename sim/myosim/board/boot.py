"""Start a board: put the stand-ins in the platform's place and run main.py from the flash."""

import builtins
import sys

from myosim.board import (
    bluetooth,
    costs,
    errno,
    flash,
    heap,
    machine,
    micropython,
    port,
    select,
    system,
    time,
    wires,
)
from myosim.board.console import console
from myosim.board.cpu import SOFT_RESET, cpu
from myosim.board.interpreter import IS_MICROPYTHON, describe
from myosim.board.repl import Repl

_BOOT_US = 300_000  # estimated
_SOFT_BOOT_US = 10_000

# CPython has these and a board does not.
_ABSENT_MODULES = ("__future__", "abc", "dataclasses", "enum", "functools", "itertools", "typing")
_STAND_INS = {
    "bluetooth": bluetooth,
    "errno": errno,
    "gc": heap,
    "machine": machine,
    "micropython": micropython,
    "os": flash,
    "select": select,
    "sys": system,
    "time": time,
}


def _replace_platform() -> None:
    if not IS_MICROPYTHON:
        # Loaded now, since they need the modules that are about to be replaced.
        for name in ("array", "binascii", "collections", "hashlib", "math", "struct"):
            __import__(name)
        for name in _ABSENT_MODULES:
            sys.modules[name] = None  # type: ignore[assignment]
    sys.modules.update(_STAND_INS)
    builtins.__import__ = costs.wrapping_import()
    builtins.open = flash.open_file  # type: ignore[assignment]
    builtins.print = console.print  # type: ignore[assignment]
    builtins.__repl_print__ = _echo  # type: ignore[attr-defined]
    sys.path.insert(0, "")


def _echo(value: object) -> None:
    if value is not None:
        console.print(repr(value))


def _run_file(repl: Repl, name: str) -> None:
    if name in flash.listdir():
        with open(name, "rb") as file:
            error = repl.execute(file.read(), name)
        if isinstance(error, Exception):
            cpu.report(error)
        if error:
            console.print(describe(error), end="")


def run() -> None:
    try:
        repl = Repl()
        now_us, clock_start_us, drift_ppm, wires.noise.state = port.receive()
        cpu.power_on(now_us, clock_start_us, drift_ppm)
        cpu.block(_SOFT_BOOT_US if machine.reset_cause() == SOFT_RESET else _BOOT_US)
        cpu.interruption = None  # nothing was listening yet
        _replace_platform()
        _run_file(repl, "boot.py")
        if not repl.is_raw:
            _run_file(repl, "main.py")
        repl.run()  # timers and the radio carry on
    except port.PowerOff:
        pass
