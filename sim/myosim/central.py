"""A BLE central that is not a board: a laptop, a phone in the audience, or a replay."""

import random
from collections.abc import Callable, Generator
from dataclasses import dataclass

from myosim.board.ble_stack import DEFAULT_MTU
from myosim.board.gatt import (
    CHARACTERISTICS,
    DESCRIPTORS,
    FIRST_HANDLE,
    FLAG_NOTIFY,
    SERVICES,
    next_handle,
)
from myosim.board.port import Message
from myosim.radio import Station
from myosim.world import World

_SCAN_US = 30_000
_CONNECT_TIMEOUT_US = 3_000_000
_SCAN_RESPONSE = 4
_MAX_DRIFT_PPM = 40
_LAST_HANDLE = 0xFFFF
_NAME_AND_APPEARANCE = (3, 5)


@dataclass(frozen=True)
class Attribute:
    handle: int
    flags: int


class Central:
    """Holds one link at a time. It discovers the characteristics as a laptop does, and is then
    ready, unless it is one that takes `dawdling_s` to get there."""

    def __init__(self, world: World, name: str, interval_us: int = 30_000, mtu: int = 247) -> None:
        self.station = Station(name, random.Random(name).randbytes(6).hex())
        self.advertisements: dict[str, list[bytes]] = {}  # by address: the data, then the response
        self.attributes: dict[str, Attribute] = {}  # by UUID
        self.link: int | None = None
        self.is_connecting = False
        self.mtu = DEFAULT_MTU
        self.answers: list[Message] = []  # to writes with response, and to reads
        self.dawdling_s = 0.0
        self.remembers_services = False  # then one request stands for checking its memory
        self.on_notify: Callable[[int, bytes], None] = lambda _handle, _data: None
        self.on_disconnect: Callable[[], None] = lambda: None
        self._world = world
        drift_ppm = random.Random(f"{name} {world.seed}").randint(-_MAX_DRIFT_PPM, _MAX_DRIFT_PPM)
        self._interval_ns = interval_us * (1_000_000 + drift_ppm) // 1000
        self._discovery: Generator[Message, Message, None] | None = None
        self.preferred_mtu = mtu
        world.after_step.append(self._listen)

    def scan(self, is_on: bool = True) -> None:
        self.advertisements = {} if is_on else self.advertisements
        self._command("scan", 0, _SCAN_US, _SCAN_US, True) if is_on else self._command(
            "stop_scanning"
        )

    def connect(self, address: str) -> None:
        self.is_connecting = True
        self._command("connect", address, _CONNECT_TIMEOUT_US, self._interval_ns)

    def disconnect(self) -> None:
        self._command("disconnect", self.link)

    def write(self, handle: int, data: bytes, wants_reply: bool = False) -> None:
        self.send("write", handle, data[: self.mtu - 3].hex(), wants_reply)

    def send(self, *packet: object) -> None:
        self._command("send", self.link, list(packet))

    def _command(self, kind: str, *arguments: object) -> None:
        self._world.radio.command(self.station, self._world.now_us, kind, *arguments)

    def _listen(self) -> None:
        while self.station.inbox:
            match self.station.inbox.pop(0)[1:]:
                case ["advertisement", address, kind, data_hex]:
                    heard = self.advertisements.setdefault(address, [b"", b""])
                    heard[kind == _SCAN_RESPONSE] = bytes.fromhex(data_hex)
                case ["connected", number, *_]:
                    self.link, self.is_connecting, self.mtu = number, False, DEFAULT_MTU
                    self._discovery = self._discover()
                    self.send(*next(self._discovery))
                case ["connect_failed"]:
                    self.is_connecting = False
                case ["disconnected", _]:
                    self.link, self.attributes, self._discovery = None, {}, None
                    self.on_disconnect()
                case ["exchange", _, _, arrivals]:
                    for _, packet in arrivals:
                        self._take(packet)

    def _take(self, packet: Message) -> None:
        match packet:
            case ["notify", handle, data_hex]:
                self.on_notify(handle, bytes.fromhex(data_hex))
            case _ if self._discovery:
                try:
                    self.send(*self._discovery.send(packet))
                except StopIteration:
                    self._discovery = None
            case _:
                self.answers.append(packet)

    def _discover(self) -> Generator[Message, Message, None]:
        """Yields each request, and is sent its answer."""
        link, ready_s = self.link, self._world.now_s + self.dawdling_s
        self.mtu = min((yield ["mtu", self.preferred_mtu, True])[1], self.preferred_mtu)
        if self.remembers_services:
            rows = (yield ["discover", CHARACTERISTICS, FIRST_HANDLE, _LAST_HANDLE])[2]
            self.attributes = {_dashed(uuid): Attribute(*row) for _, *row, uuid in rows}
            return
        found = {}
        for start, end, _ in (yield from _walk(SERVICES, 1, _LAST_HANDLE)):
            yield ["discover", SERVICES, start + 1, end]  # for services that this one includes
            for last, handle, flags, uuid in (yield from _walk(CHARACTERISTICS, start, end)):
                found[_dashed(uuid)] = Attribute(handle, flags)
                if flags & FLAG_NOTIFY:
                    yield from _walk(DESCRIPTORS, handle + 1, last)
        for handle in _NAME_AND_APPEARANCE:
            yield ["read", handle]

        def finish() -> None:
            if self.link == link:
                self.attributes = found

        self._world.at(ready_s, finish)


def _walk(event: int, start: int, end: int) -> Generator[Message, Message, list[Message]]:
    found: list[Message] = []
    while start <= end and (rows := (yield ["discover", event, start, end])[2]):
        found += rows
        start = next_handle(event, rows)
    return found


def _dashed(digits: str) -> str:
    return "-".join((digits[:8], digits[8:12], digits[12:16], digits[16:20], digits[20:]))
