"""Start a board: put the stand-ins in the platform's place and run main.py from the flash."""

import builtins
import sys

from myosim.board import bluetooth, errno, flash, machine, micropython, port, time, wires
from myosim.board.console import Console
from myosim.board.cpu import NEVER, cpu
from myosim.board.interpreter import IS_MICROPYTHON

_BOOT_US = 300_000  # estimated

# CPython has these and a board does not.
_ABSENT_MODULES = ("__future__", "abc", "dataclasses", "enum", "functools", "itertools", "typing")


def _replace_platform() -> None:
    if not IS_MICROPYTHON:
        # Loaded now, since they need the modules that are about to be replaced.
        for name in ("array", "binascii", "collections", "hashlib", "struct", "traceback"):
            __import__(name)
        for name in _ABSENT_MODULES:
            sys.modules[name] = None  # type: ignore[assignment]
    sys.modules["bluetooth"] = bluetooth
    sys.modules["errno"] = errno
    sys.modules["machine"] = machine
    sys.modules["micropython"] = micropython
    sys.modules["os"] = flash
    sys.modules["time"] = time
    builtins.open = flash.open_file  # type: ignore[assignment]
    builtins.print = Console().print  # type: ignore[assignment]
    sys.path.insert(0, "")


def run() -> None:
    try:
        now_us, clock_start_us, drift_ppm, wires.noise.state = port.receive()
        cpu.power_on(now_us, clock_start_us, drift_ppm)
        cpu.block(_BOOT_US)
        with open("main.py") as file:
            source = file.read()
        _replace_platform()
        try:
            exec(compile(source, "main.py", "exec"), {"__name__": "__main__"})
        except Exception as error:  # noqa: BLE001 (as the board does)
            cpu.report(error)
        cpu.sleep(NEVER)  # at the prompt, where timers and the radio carry on
    except port.PowerOff:
        pass
