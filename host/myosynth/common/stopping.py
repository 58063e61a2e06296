"""Ending a live command in good order, whoever asks for it."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # no system has all four


@contextmanager
def stop_requests() -> Iterator[Event]:
    """An event that Ctrl-C, `kill` or a closed terminal sets, in place of ending the process."""
    is_asked = Event()
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    earlier = {
        number: signal.signal(number, lambda *_: is_asked.set())
        for number in numbers
        if signal.getsignal(number) is not signal.SIG_IGN or number == signal.SIGINT  # as by nohup
    }
    try:
        yield is_asked
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
