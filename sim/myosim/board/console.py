"""`print`, through UART0: 11,520 bytes a second, blocking once the FIFO is full."""

from myosim.board.cpu import cpu

_BYTE_US = 87
_FIFO_BYTES = 128


class Console:
    def __init__(self) -> None:
        self._drained_us = 0

    def print(self, *values: object, sep: str = " ", end: str = "\n") -> None:
        text = (sep.join(str(value) for value in values) + end).replace("\n", "\r\n")
        cpu.tell("console", text)
        self._drained_us = max(self._drained_us, cpu.now_us) + len(text.encode()) * _BYTE_US
        cpu.call(max(0, self._drained_us - _FIFO_BYTES * _BYTE_US - cpu.now_us))
