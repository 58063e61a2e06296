"""UART0, behind `print`, `sys.stdin` and `sys.stdout`: 11,520 bytes a second each way."""

from myosim.board.cpu import cpu

_BAUD = 115_200
_BYTE_US = 87
_FIFO_BYTES = 128
_RING_BYTES = 260
_CTRL_C = b"\x03"
_CTRL_D = b"\x04"


class Transmitter:
    def __init__(self, baud: int, buffer_bytes: int) -> None:
        self._byte_us = -(-10_000_000 // baud)
        self._buffer_bytes = buffer_bytes
        self._drained_us = 0

    def queue(self, byte_count: int) -> int:
        """How many microseconds the writer is blocked for."""
        self._drained_us = max(self._drained_us, cpu.now_us) + byte_count * self._byte_us
        return max(0, self._drained_us - self._buffer_bytes * self._byte_us - cpu.now_us)


class Console:
    def __init__(self) -> None:
        self.is_interruptible = True  # except while the prompt itself is reading
        self._transmitter = Transmitter(_BAUD, _FIFO_BYTES)
        self._on_wire = b""
        self._arrived_us = 0
        self._ring = b""
        cpu.receivers["serial"] = self._receive

    def print(self, *values: object, sep: str = " ", end: str = "\n") -> None:
        self.write((sep.join(str(value) for value in values) + end).replace("\n", "\r\n").encode())

    def write(self, data: bytes) -> int:
        cpu.tell("serial", bytes(data).hex())
        blocked_us = self._transmitter.queue(len(data))
        cpu.hurry(cpu.now_us + blocked_us + 1000)
        cpu.call(blocked_us)
        return len(data)

    def any(self) -> int:
        """Bytes that arrive while the ring is full are dropped."""
        count = min(len(self._on_wire), (cpu.now_us - self._arrived_us) // _BYTE_US)
        if count > 0:
            self._ring = (self._ring + self._on_wire[:count])[:_RING_BYTES]
            self._on_wire = self._on_wire[count:]
            self._arrived_us += count * _BYTE_US
        return len(self._ring)

    def read(self, count: int) -> bytes:
        while self.any() < count:
            cpu.sleep(1000)
        data, self._ring = self._ring[:count], self._ring[count:]
        return data

    def read_text(self, most_bytes: int) -> bytes:
        """At least a byte of what has arrived, and none after a Ctrl-C or a Ctrl-D."""
        count = max(min(self.any(), most_bytes), 1)
        for ending in (_CTRL_C, _CTRL_D):
            count = self._ring.find(ending, 0, count) + 1 or count
        return self.read(count)

    def _receive(self, data_hex: str) -> None:
        data = bytes.fromhex(data_hex)
        if self.is_interruptible and _CTRL_C in data:
            cpu.interruption = KeyboardInterrupt()
            data = data.replace(_CTRL_C, b"")
        if not self._on_wire:
            self._arrived_us = cpu.now_us
        self._on_wire += data
        cpu.hurry(self._arrived_us + len(self._on_wire) * _BYTE_US + 2000)


console = Console()
