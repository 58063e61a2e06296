"""A BLE central that is not a board: a laptop, a phone in the audience, or a replay."""

import random
from collections.abc import Callable
from dataclasses import dataclass

from myosim.board.ble_stack import DEFAULT_MTU
from myosim.board.port import Message
from myosim.radio import Station
from myosim.world import World

_SCAN_US = 30_000
_CONNECT_TIMEOUT_US = 3_000_000
_SCAN_RESPONSE = 4


@dataclass(frozen=True)
class Attribute:
    handle: int
    flags: int


class Central:
    """Holds one link at a time. It discovers the characteristics by itself, and then is ready."""

    def __init__(self, world: World, name: str, interval_us: int = 30_000, mtu: int = 247) -> None:
        self.station = Station(name, random.Random(name).randbytes(6).hex())
        self.advertisements: dict[str, list[bytes]] = {}  # by address: the data, then the response
        self.attributes: dict[str, Attribute] = {}  # by UUID
        self.link: int | None = None
        self.is_connecting = False
        self.mtu = DEFAULT_MTU
        self.answers: list[Message] = []  # to writes with response, and to reads
        self.on_notify: Callable[[int, bytes], None] = lambda _handle, _data: None
        self.on_disconnect: Callable[[], None] = lambda: None
        self._world = world
        self._interval_us = interval_us
        self._preferred_mtu = mtu
        world.after_step.append(self._listen)

    def scan(self, is_on: bool = True) -> None:
        self.advertisements = {} if is_on else self.advertisements
        self._command("scan", 0, _SCAN_US, _SCAN_US, True) if is_on else self._command(
            "stop_scanning"
        )

    def connect(self, address: str) -> None:
        self.is_connecting = True
        self._command("connect", address, _CONNECT_TIMEOUT_US, self._interval_us)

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
                    self.send("mtu", self._preferred_mtu, True)
                    self.send("discover", 11, 1, 0xFFFF, None)
                case ["connect_failed"]:
                    self.is_connecting = False
                case ["disconnected", _]:
                    self.link, self.attributes = None, {}
                    self.on_disconnect()
                case ["exchange", _, _, packets]:
                    for packet in packets:
                        self._take(packet)

    def _take(self, packet: Message) -> None:
        match packet:
            case ["notify", handle, data_hex]:
                self.on_notify(handle, bytes.fromhex(data_hex))
            case ["mtu", theirs, _]:
                self.mtu = min(theirs, self._preferred_mtu)
            case ["found", _, rows]:
                self.attributes = {
                    _dashed(uuid): Attribute(handle, flags) for _, handle, flags, uuid in rows
                }
            case _:
                self.answers.append(packet)


def _dashed(digits: str) -> str:
    return "-".join((digits[:8], digits[8:12], digits[12:16], digits[16:20], digits[20:]))
