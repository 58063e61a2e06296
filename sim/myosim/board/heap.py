"""Stand-in for `gc`. The ESP32's heap is not modelled: the stand-ins share the real one."""

import gc as _host

from myosim.board.cpu import cpu
from myosim.board.interpreter import IS_MICROPYTHON

_COLLECT_US = 3500
_GARBAGE_BYTES = 8192  # between collections, in a heap that is nearly full; estimated
_FREE_BYTES = 78_000  # what one application reported with BLE running

_state = {"garbage_bytes": 0}


def collect() -> None:
    cpu.call(_COLLECT_US)


def threshold(_byte_count: int) -> None:
    """Only what the platform allocates is counted, and that only once a board is running."""


def allocate(byte_count: int) -> None:
    """For what the platform allocates. Garbage ends in a collection, which holds everything up."""
    _state["garbage_bytes"] += byte_count
    if _state["garbage_bytes"] >= _GARBAGE_BYTES and not cpu.is_tireless:
        _state["garbage_bytes"] = 0
        cpu.block(_COLLECT_US)


def mem_free() -> int:
    return _FREE_BYTES


def _measure() -> None:
    if IS_MICROPYTHON:
        _host.collect()
        cpu.tell("heap", _host.mem_alloc())  # type: ignore[attr-defined]


cpu.receivers["measure_heap"] = _measure
