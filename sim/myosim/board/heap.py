"""Stand-in for `gc`. The ESP32's heap is not modelled: the stand-ins share the real one."""

import gc as _host

from myosim.board.cpu import cpu
from myosim.board.interpreter import IS_MICROPYTHON

_COLLECT_US = 2000
_FREE_BYTES = 78_000  # what one application reported with BLE running


def collect() -> None:
    cpu.call(_COLLECT_US)


def mem_free() -> int:
    return _FREE_BYTES


def _measure() -> None:
    if IS_MICROPYTHON:
        _host.collect()
        cpu.tell("heap", _host.mem_alloc())  # type: ignore[attr-defined]


cpu.receivers["measure_heap"] = _measure
