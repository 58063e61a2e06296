"""Hiding a slow import behind other work."""

import importlib
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

_TURN_S = 0.0001  # Python's 5 ms would hold up every one of the simulator's steps


@contextmanager
def importing_meanwhile(module: str) -> Iterator[None]:
    """For work that mostly waits for other processes. A failure shows at the real import."""
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(_TURN_S)
    with ThreadPoolExecutor(1) as pool:
        importing = pool.submit(importlib.import_module, module)
        importing.add_done_callback(lambda _: sys.setswitchinterval(usual_s))
        yield
