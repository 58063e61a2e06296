"""Runs a board's main loop, and gets the board playing again whatever goes wrong."""

import gc
import io
import sys
from time import sleep_ms

import bluetooth
import machine

from myoboard.clock import now_us, ticks_diff
from myocore.settings import CRASH_FILE
from myocore.viper import const, micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    from myoboard.host_link import HostLink

    class Board(Protocol):
        host: HostLink

        @property
        def rest(self) -> Callable[[int], None]:
            """Sleeps for about so many milliseconds."""

        def start(self) -> None: ...

        def work(self) -> bool:
            """Do what is due. False if nothing was."""

        def is_alive(self) -> bool:
            """Asked twice a second: whether it has sampled since, and can still hear its radio."""

        def stop(self) -> None:
            """Silence the outputs and stop the timers."""


_STARTING_GARBAGE_BYTES = const(6144)
_WINDOW_US = const(500_000)
_STARTING_WINDOWS = const(4)
_STARTING_WATCHDOG_MS = const(8000)  # time for imports, and for any tool to get in after a reset
_WATCHDOG_MS = const(2000)
_MAINTENANCE_MS = const(3_600_000)
_CRASH_PAUSE_MS = const(500)  # so that Ctrl-C can get into a board that crashes at every boot


def supervise(module: str, make_board: "Callable[[Any, bluetooth.BLE], Board]") -> None:
    """Run a board made from a module of myoboard, imported once the radio has its memory."""
    try:
        try:
            _start(module, make_board)
        except Exception as error:  # noqa: BLE001 (a show cannot be restarted by hand)
            _keep(error)
            sleep_ms(_CRASH_PAUSE_MS)
            machine.reset()
    except KeyboardInterrupt:
        machine.WDT(timeout=_MAINTENANCE_MS)  # it cannot be stopped, but it can be given longer
        raise


def _start(module: str, make_board: "Callable[[Any, bluetooth.BLE], Board]") -> None:
    machine.WDT(timeout=_STARTING_WATCHDOG_MS)
    machine.freq(240_000_000)
    ble = bluetooth.BLE()
    ble.active(True)
    # Collecting often packs what stays, and so leaves unbroken room for the large buffers.
    gc.threshold(_STARTING_GARBAGE_BYTES)
    board = make_board(getattr(__import__("myoboard." + module), module), ble)
    gc.threshold(-1)
    try:
        board.start()
        work, rest = board.work, board.rest
        for _ in range(_STARTING_WINDOWS):
            board.host.load_percent = _run_window(work, rest)
            board.is_alive()
        watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        while True:
            board.host.load_percent = _run_window(work, rest)
            if board.is_alive():
                watchdog.feed()
    finally:
        board.stop()


@micropython.native
def _run_window(work: "Callable[[], bool]", rest: "Callable[[int], None]") -> int:
    """Half a second of the loop, or for ever if no work comes. Returns its load, in percent."""
    now, difference = now_us, ticks_diff  # locals are quicker, 1000 times a second
    started_us = now()
    busy_us = 0
    while True:
        time_us = now()
        if work():
            ended_us = now()
            busy_us += difference(ended_us, time_us)
            if difference(ended_us, started_us) >= _WINDOW_US:
                return busy_us // (difference(ended_us, started_us) // 100)
        rest(1)


def _keep(error: Exception) -> None:
    """Store the traceback for `myosynth doctor`; only once, since flash wears out."""
    sys.print_exception(error)
    text = io.StringIO()
    sys.print_exception(error, text)
    try:
        with open(CRASH_FILE) as file:
            if file.read() == text.getvalue():
                return
    except (OSError, ValueError):
        pass  # none is kept yet
    try:
        with open(CRASH_FILE, "w") as file:
            file.write(text.getvalue())
    except OSError:
        pass  # restarting matters more
