"""Messages over the USB serial port, never writing faster than it drains, which would block."""

import select
import sys

from myoboard.clock import now_ms, ticks_diff
from myocore.messages import MAX_LINE_BYTES, Outbox, as_line, from_line
from myocore.viper import const

OUTBOX_BYTES = const(1024)

_BYTES_PER_MS = const(11)
_FIFO_BYTES = const(120)
_READ_BYTES = const(48)  # at a time, so that a long line does not hold up the main loop


class SerialPort:
    def __init__(self) -> None:
        self.is_open = True
        self._poller = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)
        self._line = b""
        self._outbox: Outbox | None = None  # a band on stage has no cable, and so no need
        self._room_bytes = 0
        self._flushed_ms = now_ms()

    def next_message(self) -> "bytes | None":
        for _ in range(_READ_BYTES):
            if not self._has_input():
                break
            byte = sys.stdin.buffer.read(1)
            if byte == b"\n":
                line, self._line = self._line, b""
                return from_line(line)
            self._line = self._line[-MAX_LINE_BYTES:] + byte
        return None

    def opened_outbox(self) -> Outbox:
        self._outbox = self._outbox or Outbox(OUTBOX_BYTES)
        return self._outbox

    def send(self, kind: int, payload: "bytes | bytearray") -> bool:
        line = as_line(kind, bytes(payload))
        return self.opened_outbox().put(line, len(line))

    def flush(self) -> None:
        outbox = self._outbox
        if outbox and outbox.size:
            time_ms = now_ms()
            drained = abs(ticks_diff(time_ms, self._flushed_ms)) % 1000 * _BYTES_PER_MS
            self._flushed_ms = time_ms
            self._room_bytes = min(self._room_bytes + drained, _FIFO_BYTES)
            chunk = outbox.peek(self._room_bytes)
            sys.stdout.buffer.write(chunk)
            self._room_bytes -= len(chunk)
            outbox.drop(len(chunk))

    def is_busy(self) -> bool:
        return bool(self._line or (self._outbox and self._outbox.size))

    def _has_input(self) -> bool:
        for _ in self._poller.ipoll(0):  # unlike poll, it does not allocate
            return True
        return False
