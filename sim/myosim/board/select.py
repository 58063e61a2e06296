"""Stand-in for `select`, for standard input only."""

from myosim.board.console import console
from myosim.board.cpu import cpu

POLLIN = 1

_POLL_US = 15  # estimated


class poll:
    def __init__(self) -> None:
        self._streams: list[object] = []

    def register(self, stream: object, _events: int = POLLIN) -> None:
        self._streams.append(stream)

    def poll(self, timeout_ms: int = -1) -> list[tuple[object, int]]:
        cpu.call(_POLL_US)
        while timeout_ms and not console.any():
            cpu.sleep(1000)
            timeout_ms -= 1
        return [(stream, POLLIN) for stream in self._streams if console.any()]

    ipoll = poll
