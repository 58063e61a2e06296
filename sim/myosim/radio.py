"""The air between boards: advertising, scanning, and links that move packets at connection events.

As in real BLE, a packet that the air loses is sent again at the next event. Data is lost for good
only when a sender's buffers fill or the link times out.
"""

import random
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from myosim.board.ble_stack import MAX_LINKS
from myosim.board.cpu import NEVER
from myosim.board.port import Message

SUPERVISION_TIMEOUT_US = 2_560_000

_PACKETS_PER_EVENT = 4  # each way; estimated
_ESTABLISHING_EVENTS = 2  # while the ESP32 reads its peer's version and features
_ADVERTISING_JITTER_US = 10_000
_CONNECTABLE = 0
_SCANNABLE = 2
_SCAN_RESPONSE = 4


@dataclass(eq=False)
class Station:
    """Anything with an antenna."""

    name: str
    address: str
    inbox: list[Message] = field(default_factory=list)

    def hear(self, *message: object) -> None:
        self.inbox.append(["radio", *message])


@dataclass
class _Advertising:
    interval_us: int
    payloads: list[str]
    is_connectable: bool
    due_us: int


@dataclass
class _Scan:
    started_us: int
    interval_us: int
    window_us: int
    is_active: bool
    due_us: int


@dataclass
class _Attempt:
    address: str
    interval_us: int
    due_us: int


@dataclass
class _Link:
    interval_us: int
    due_us: int
    heard_us: int
    waiting: dict[Station, deque[Message]]  # by sender; a station that is off has no entry
    is_closing: bool = False
    events_heard: int = 0


class Radio:
    def __init__(self, seed: int) -> None:
        self.losses: list[float] = []  # each is a chance that a transmission is lost
        self.listeners: list[Callable[[int, Station, Message], None]] = []
        self.out_of_range: set[Station] = set()
        self._random = random.Random(f"radio {seed}")
        self._now_us = 0
        self._advertising: dict[Station, _Advertising] = {}
        self._scans: dict[Station, _Scan] = {}
        self._attempts: dict[Station, _Attempt] = {}
        self._links: dict[int, _Link] = {}
        self._link_count = 0

    def command(self, station: Station, now_us: int, kind: str, *arguments: object) -> None:
        self._now_us = now_us
        getattr(self, f"_do_{kind}")(station, *arguments)

    def next_event_us(self, station: Station | None = None) -> int:
        """When something next happens; with a station, leaving out other stations' links."""
        due_us = NEVER
        for link in self._links.values():
            if link.due_us < due_us and (station is None or station in link.waiting):
                due_us = link.due_us
        if self._scans or self._attempts or station is None:
            for table in (self._advertising, self._scans, self._attempts):
                for each in table.values():
                    due_us = min(due_us, each.due_us)
        return due_us

    def run_events(self, now_us: int) -> None:
        self._now_us = now_us
        for number, link in list(self._links.items()):
            if link.due_us <= now_us:
                self._connection_event(number, link)
        for station, advertising in list(self._advertising.items()):
            if advertising.due_us <= now_us:
                self._advertising_event(station, advertising)
        for station, scan in list(self._scans.items()):
            if scan.due_us <= now_us:
                self._do_stop_scanning(station)
        for station, attempt in list(self._attempts.items()):
            if attempt.due_us <= now_us:
                self._do_cancel_connecting(station)

    def _gets_through(self, *stations: Station) -> bool:
        if not self.out_of_range.isdisjoint(stations):
            return False
        return all(self._random.random() >= loss for loss in self.losses)

    def _connection_event(self, number: int, link: _Link) -> None:
        link.due_us += link.interval_us
        is_heard = len(link.waiting) == 2 and self._gets_through(*link.waiting)
        if is_heard:
            link.heard_us = self._now_us
            self._exchange(number, link)
            link.events_heard += 1
            if link.events_heard == _ESTABLISHING_EVENTS:
                list(link.waiting)[1].hear("established", number)
        if (is_heard and link.is_closing) or self._now_us - link.heard_us >= SUPERVISION_TIMEOUT_US:
            del self._links[number]
            for station in link.waiting:
                station.hear("disconnected", number)

    def _exchange(self, number: int, link: _Link) -> None:
        sent: dict[Station, list[Message]] = {station: [] for station in link.waiting}
        for turn in range(_PACKETS_PER_EVENT):
            if not any(link.waiting.values()) or (turn and not self._gets_through()):
                break
            for station, packets in link.waiting.items():
                if packets:
                    sent[station].append(packets.popleft())
                    for listener in self.listeners:
                        listener(self._now_us, station, sent[station][-1])
        if any(sent.values()):
            one, other = sent
            one.hear("exchange", number, len(sent[one]), sent[other])
            other.hear("exchange", number, len(sent[other]), sent[one])

    def _advertising_event(self, advertiser: Station, advertising: _Advertising) -> None:
        advertising.due_us += advertising.interval_us + self._random.randrange(
            _ADVERTISING_JITTER_US
        )
        kind = _CONNECTABLE if advertising.is_connectable else _SCANNABLE
        for scanner, scan in self._scans.items():
            is_listening = (self._now_us - scan.started_us) % scan.interval_us < scan.window_us
            if (
                scanner is not advertiser
                and is_listening
                and self._gets_through(scanner, advertiser)
            ):
                scanner.hear("advertisement", advertiser.address, kind, advertising.payloads[0])
                if scan.is_active:
                    scanner.hear(
                        "advertisement", advertiser.address, _SCAN_RESPONSE, advertising.payloads[1]
                    )
        links = sum(advertiser in link.waiting for link in self._links.values())
        if advertising.is_connectable and links < MAX_LINKS:
            callers = [
                each
                for each, attempt in self._attempts.items()
                if attempt.address == advertiser.address
            ]
            central = self._random.choice(callers) if callers else None
            if central and self._gets_through(central, advertiser):
                self._open_link(central, advertiser, self._attempts[central].interval_us)

    def _open_link(self, central: Station, peripheral: Station, interval_us: int) -> None:
        del self._attempts[central], self._advertising[peripheral]
        self._link_count += 1
        waiting: dict[Station, deque[Message]] = {central: deque(), peripheral: deque()}
        self._links[self._link_count] = _Link(
            interval_us, self._now_us + interval_us, self._now_us, waiting
        )
        central.hear("connected", self._link_count, True, peripheral.address)
        peripheral.hear("connected", self._link_count, False, central.address)

    def _do_advertise(
        self, station: Station, interval_us: int, payloads: list[str], is_connectable: bool
    ) -> None:
        due_us = self._now_us + 1 + self._random.randrange(_ADVERTISING_JITTER_US)
        self._advertising[station] = _Advertising(interval_us, payloads, is_connectable, due_us)

    def _do_stop_advertising(self, station: Station) -> None:
        self._advertising.pop(station, None)

    def _do_scan(
        self, station: Station, duration_us: int, interval_us: int, window_us: int, is_active: bool
    ) -> None:
        due_us = self._now_us + duration_us if duration_us else NEVER
        self._scans[station] = _Scan(self._now_us, interval_us, window_us, is_active, due_us)

    def _do_stop_scanning(self, station: Station) -> None:
        if self._scans.pop(station, None):
            station.hear("scan_done")

    def _do_connect(
        self, station: Station, address: str, timeout_us: int, interval_us: int
    ) -> None:
        self._attempts[station] = _Attempt(address, interval_us, self._now_us + max(timeout_us, 1))

    def _do_cancel_connecting(self, station: Station) -> None:
        if self._attempts.pop(station, None):
            station.hear("connect_failed")

    def _do_send(self, station: Station, number: int, packet: Message) -> None:
        if number in self._links:
            self._links[number].waiting[station].append(packet)

    def _do_disconnect(self, _station: Station, number: int) -> None:
        if number in self._links:
            self._links[number].is_closing = True

    def _do_off(self, station: Station) -> None:
        """Fall silent without a goodbye: peers find out when their links time out."""
        for table in (self._advertising, self._scans, self._attempts):
            table.pop(station, None)
        for link in self._links.values():
            link.waiting.pop(station, None)
