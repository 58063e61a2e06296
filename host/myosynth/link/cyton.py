"""An OpenBCI Cyton, read through its dongle's serial packets."""

import contextlib
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import serial

from myosynth.common.errors import UserError
from myosynth.common.messages import warn
from myosynth.link.sample_source import Block

RATE_HZ = 250
CHANNELS = tuple(f"ch{number}" for number in range(1, 9))
MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)  # at the gain of 24 that a reset selects

_PACKET_BYTES = 33
_HEADER = 0xA0
_RAW_AUXILIARY = 0xC1  # the footer of a packet that carries pins in place of acceleration
_D17_BYTE = 29
_REPLY_END = b"$$$"
_STOP, _RESET, _DROP_DAISY, _READ_PINS, _START = b"s", b"v", b"c", b"/3", b"b"


@dataclass(frozen=True)
class Packet:
    counter: int
    counts: tuple[int, ...]
    is_pressed: bool


class PacketParser:
    """Finds packets in a stream that may start anywhere and lose bytes."""

    def __init__(self) -> None:
        self._pending = bytearray()
        self._is_aligned = False

    def feed(self, data: bytes) -> list[Packet]:
        pending, packets = self._pending, []
        pending += data
        # Samples can imitate one packet's header and footer, so a fresh start needs two in a row.
        while len(pending) >= _PACKET_BYTES * (1 if self._is_aligned else 2):
            self._is_aligned = self._is_framed(0) and (self._is_aligned or self._has_successor())
            if self._is_aligned:
                counts = (
                    int.from_bytes(pending[at : at + 3], signed=True) for at in range(2, 26, 3)
                )
                is_pressed = pending[32] == _RAW_AUXILIARY and bool(pending[_D17_BYTE])
                packets.append(Packet(pending[1], tuple(counts), is_pressed))
            del pending[: _PACKET_BYTES if self._is_aligned else 1]
        return packets

    def _is_framed(self, at: int) -> bool:
        return self._pending[at] == _HEADER and self._pending[at + 32] >> 4 == 0xC

    def _has_successor(self) -> bool:
        step = (self._pending[_PACKET_BYTES + 1] - self._pending[1]) % 256
        return step == 1 and self._is_framed(_PACKET_BYTES)


class Cyton:
    """A Source, in microvolts. A lost packet is counted, and the one before it stands in."""

    channels = CHANNELS
    rate_hz = RATE_HZ

    def __init__(self, port: str, timeout_s: float = 5) -> None:
        self.lost_samples = 0
        self._port = port
        self._timeout_s = timeout_s

    def blocks(self) -> Generator[Block, None, None]:
        try:
            link = serial.serial_for_url(self._port, 115200, timeout=0.03, write_timeout=1)
        except (OSError, ValueError) as error:
            raise UserError(
                f"cannot open {self._port}: {error}. Check that the Cyton's dongle is plugged in "
                "and that no other program is using it."
            ) from error
        try:
            link.write(_STOP)
            if b"On Daisy" in self._command(link, _RESET):  # its packets would alternate with ours
                self._command(link, _DROP_DAISY)
                warn("the Cyton has a Daisy. Only channels 1 to 8 are read.")
            self._command(link, _READ_PINS)
            link.write(_START)
            yield from self._stream(link)
        except OSError as error:
            raise UserError(
                f"lost the Cyton on {self._port}: {error}. Plug it in again."
            ) from error
        finally:
            with contextlib.suppress(OSError):
                link.write(_STOP)
            link.close()

    def _command(self, link: serial.Serial, command: bytes) -> bytes:
        link.write(command)
        reply, deadline_s = b"", time.monotonic() + self._timeout_s
        while _REPLY_END not in reply and time.monotonic() < deadline_s:
            reply += link.read(256)
        # The dongle answers for a board that is switched off.
        if _REPLY_END not in reply or b"Failure" in reply:
            raise UserError(
                f"no Cyton answers on {self._port}. Set the board's switch to PC and the dongle's "
                "to GPIO 6, and check the battery."
            )
        return reply

    def _stream(self, link: serial.Serial) -> Iterator[Block]:
        parser, last, heard_s = PacketParser(), None, time.monotonic()
        while True:
            packets: list[Packet] = []
            for packet in parser.feed(link.read(64 * _PACKET_BYTES)):
                if last and packet.counter != last.counter:
                    lost = (packet.counter - last.counter - 1) % 256
                    self.lost_samples += lost
                    packets += [last] * lost
                packets.append(last := packet)
            if packets:
                heard_s = time.monotonic()
            elif time.monotonic() - heard_s > self._timeout_s:
                raise UserError(
                    f"the Cyton on {self._port} stopped sending. Check its battery and its range."
                )
            for is_pressed, run in groupby(packets, lambda packet: packet.is_pressed):
                counts = np.array([packet.counts for packet in run]).T
                yield Block(counts * MICROVOLTS_PER_COUNT, is_pressed)
