"""The air between boards: advertising, scanning, and links that move packets at connection events.

As in real BLE, a packet that the air loses is sent again at the next event. Data is lost for good
only when a sender's buffers fill or the link times out. Each station has one radio, so of two
events that overlap, the policy drops one; and an event ends early for one that outranks it.
"""

import random
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from myosim import air_time
from myosim.air_time import Policy
from myosim.board.ble_stack import MAX_LINKS
from myosim.board.cpu import NEVER
from myosim.board.port import Message

SUPERVISION_TIMEOUT_US = 2_560_000

_EXCHANGES_PER_EVENT = 4  # estimated
_CONTROLLER_PACKETS = 10  # for all of a station's links; the rest wait in its host. Estimated.
_ESTABLISHING_EVENTS = 2  # while the ESP32 reads its peer's version and features
_FIRST_EVENTS = 6  # a new link fails unless one of these is heard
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
    busy_until_us: int = 0
    queued_packets: int = 0

    def hear(self, *message: object) -> None:
        self.inbox.append(["radio", *message])


@dataclass
class _Advertising:
    interval_us: int
    payloads: list[str]
    is_connectable: bool
    due_us: int
    turns_lost: int = 0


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
    interval_ns: int
    due_us: int


@dataclass
class _Link:
    interval_ns: int  # by the central's crystal, so that two links slide past each other
    due_ns: int
    due_us: int
    opened_us: int
    heard_us: int
    waiting: dict[Station, deque[Message]]  # by sender; a station that is off has no entry
    queued: dict[Station, deque[Message]] = field(default_factory=lambda: defaultdict(deque))
    begun_bytes: dict[Station, int] = field(default_factory=dict)  # of its first packet
    is_closing: bool = False
    events_heard: int = 0
    turns_lost: int = 0  # running


class Radio:
    def __init__(self, seed: int) -> None:
        self.policy = Policy.TAKE_TURNS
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

    def _rank(self, user: _Link | _Advertising) -> int:
        """The lowest goes first; and of two that are equal, the one that starts first."""
        if self.policy is Policy.TAKE_TURNS:
            return -user.turns_lost
        return user.opened_us if isinstance(user, _Link) else NEVER

    def _room_us(self, user: _Link | _Advertising, stations: Iterable[Station]) -> int:
        """How long an event that starts now may hold these radios."""
        rank, until_us = self._rank(user), NEVER
        for station in stations:
            if station.busy_until_us > self._now_us:
                return 0
            rivals: list[_Link | _Advertising] = [
                link for link in self._links.values() if station in link.waiting
            ]
            if station in self._advertising:
                rivals.append(self._advertising[station])
            for rival in rivals:
                if rival.due_us < until_us and self._rank(rival) < rank:
                    until_us = rival.due_us
        return until_us - self._now_us - air_time.SWITCHING_US

    def _hold(self, stations: Iterable[Station], duration_us: int) -> None:
        for station in stations:
            station.busy_until_us = self._now_us + duration_us + air_time.SWITCHING_US

    def _connection_event(self, number: int, link: _Link) -> None:
        room_us = self._room_us(link, link.waiting)
        link.due_ns += link.interval_ns
        link.due_us = link.due_ns // 1000
        link.turns_lost += 1
        is_heard = False
        if air_time.bytes_within(room_us) >= air_time.SHORTEST_FRAGMENT_BYTES:
            link.turns_lost = 0
            is_heard = len(link.waiting) == 2 and self._gets_through(*link.waiting)
            held_us = self._exchange(number, link, room_us) if is_heard else 0
            self._hold(link.waiting, max(held_us, air_time.exchange_us(0)))
        if is_heard:
            link.heard_us = self._now_us
            link.events_heard += 1
            if link.events_heard == _ESTABLISHING_EVENTS:
                list(link.waiting)[1].hear("established", number)
        first_us = _FIRST_EVENTS * link.interval_ns // 1000
        timeout_us = SUPERVISION_TIMEOUT_US if link.events_heard else first_us
        if (is_heard and link.is_closing) or self._now_us - link.heard_us >= timeout_us:
            del self._links[number]
            for station in link.waiting:
                station.hear("disconnected", number)
        for station in link.waiting:
            self._refill(station)

    def _refill(self, station: Station) -> None:
        """As NimBLE does, the newest link first. One that is stuck can so hold up the others."""
        if not station.queued_packets:
            return
        links = [link for link in reversed(self._links.values()) if station in link.waiting]
        room = _CONTROLLER_PACKETS - sum(len(link.waiting[station]) for link in links)
        for link in links:
            while room and link.queued[station]:
                link.waiting[station].append(link.queued[station].popleft())
                room -= 1
        station.queued_packets = sum(len(link.queued[station]) for link in links)

    def _exchange(self, number: int, link: _Link, room_us: int) -> int:
        """Move what fits, cutting a long packet to do so. Returns the time that it took."""
        sent: dict[Station, list[Message]] = {station: [] for station in link.waiting}
        held_us = 0
        for turn in range(_EXCHANGES_PER_EVENT):
            room_bytes = air_time.bytes_within(room_us - held_us)
            is_over = room_bytes < air_time.SHORTEST_FRAGMENT_BYTES or not any(
                link.waiting.values()
            )
            if is_over or (turn and not self._gets_through()):
                break
            used_bytes = 0
            for station, packets in link.waiting.items():
                if not packets:
                    continue
                begun = link.begun_bytes.pop(station, 0)
                left = air_time.packet_bytes(packets[0]) - begun
                most = max(room_bytes - used_bytes, air_time.SHORTEST_FRAGMENT_BYTES)
                count = min(left, most, air_time.LONGEST_FRAGMENT_BYTES)
                used_bytes += count
                if count < left:
                    link.begun_bytes[station] = begun + count
                    continue
                arrival_us = self._now_us + held_us + air_time.exchange_us(used_bytes)
                sent[station].append([arrival_us, packets.popleft()])
                for listener in self.listeners:
                    listener(self._now_us, station, sent[station][-1][1])
            held_us += air_time.exchange_us(used_bytes)
        if any(sent.values()):
            one, other = sent
            one.hear("exchange", number, len(sent[one]), sent[other])
            other.hear("exchange", number, len(sent[other]), sent[one])
        return held_us

    def _advertising_event(self, advertiser: Station, advertising: _Advertising) -> None:
        room_us = self._room_us(advertising, [advertiser])
        advertising.due_us += advertising.interval_us + self._random.randrange(
            _ADVERTISING_JITTER_US
        )
        if room_us < air_time.ADVERTISING_US:
            advertising.turns_lost += 1
            return
        advertising.turns_lost = 0
        self._hold([advertiser], air_time.ADVERTISING_US)
        kind = _CONNECTABLE if advertising.is_connectable else _SCANNABLE
        for scanner, scan in self._scans.items():
            is_listening = (self._now_us - scan.started_us) % scan.interval_us < scan.window_us
            is_free = scanner.busy_until_us <= self._now_us
            if is_listening and is_free and self._gets_through(scanner, advertiser):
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
                if attempt.address == advertiser.address and each.busy_until_us <= self._now_us
            ]
            central = self._random.choice(callers) if callers else None
            if central and self._gets_through(central, advertiser):
                self._open_link(central, advertiser, self._attempts[central].interval_ns)

    def _open_link(self, central: Station, peripheral: Station, interval_ns: int) -> None:
        del self._attempts[central], self._advertising[peripheral]
        self._link_count += 1
        waiting: dict[Station, deque[Message]] = {central: deque(), peripheral: deque()}
        now_us = self._now_us
        due_us = now_us + interval_ns // 1000
        self._links[self._link_count] = _Link(
            interval_ns, 1000 * due_us, due_us, now_us, now_us, waiting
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
        self, station: Station, address: str, timeout_us: int, interval_ns: int
    ) -> None:
        self._attempts[station] = _Attempt(address, interval_ns, self._now_us + max(timeout_us, 1))

    def _do_cancel_connecting(self, station: Station) -> None:
        if self._attempts.pop(station, None):
            station.hear("connect_failed")

    def _do_send(self, station: Station, number: int, packet: Message) -> None:
        if number in self._links:
            self._links[number].queued[station].append(packet)
            station.queued_packets += 1
            self._refill(station)

    def _do_disconnect(self, _station: Station, number: int) -> None:
        if number in self._links:
            self._links[number].is_closing = True

    def _do_off(self, station: Station) -> None:
        """Fall silent without a goodbye: peers find out when their links time out."""
        for table in (self._advertising, self._scans, self._attempts):
            table.pop(station, None)
        for link in self._links.values():
            link.waiting.pop(station, None)
