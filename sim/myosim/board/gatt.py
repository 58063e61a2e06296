"""UUIDs and a board's attribute table."""

import binascii

from myosim.board import errno
from myosim.board.interpreter import os_error

FLAG_READ = 2
FLAG_WRITE_NO_RESPONSE = 4
FLAG_WRITE = 8
FLAG_NOTIFY = 16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FIRST_HANDLE = 14  # after the stack's own services

# What can be discovered, by the number of the event that reports it.
SERVICES = 9
CHARACTERISTICS = 11
DESCRIPTORS = 13

_ROW_BYTES = {SERVICES: 4, CHARACTERISTICS: 5, DESCRIPTORS: 2}  # in an answer, beside the UUID
_SUBSCRIPTION_UUID = "2902"
_VALUE_BYTES = 20
# The stack's own come first: the name and appearance, then those about the table itself.
_OWN_SERVICES = (
    (0x1800, ((0x2A00, FLAG_READ), (0x2A01, FLAG_READ))),
    (0x1801, ((0x2A05, FLAG_NOTIFY), (0x2B3A, FLAG_READ), (0x2B29, FLAG_READ))),
)


class UUID:
    def __init__(self, value: "int | str | bytes | UUID") -> None:
        if isinstance(value, UUID):
            self._hex: str = value._hex
        elif isinstance(value, int):
            if not 0 <= value <= 0xFFFF:
                raise ValueError("invalid UUID")
            self._hex = f"{value:04x}"
        elif isinstance(value, str):
            self._hex = value.replace("-", "").lower()
            if len(binascii.unhexlify(self._hex)) != 16:
                raise ValueError("invalid UUID")
        else:
            if len(value) not in (2, 4, 16):
                raise ValueError("invalid UUID")
            self._hex = bytes(reversed(bytes(value))).hex()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UUID) and self._hex == other._hex

    def __hash__(self) -> int:
        return hash(self._hex)

    def __repr__(self) -> str:
        return f"UUID('{self._hex}')"


def uuid_from_hex(text: str) -> UUID:
    return UUID(bytes(reversed(binascii.unhexlify(text))))


def next_handle(event: int, rows: "list[list[Any]]") -> int:
    """Where a discovery goes on after these."""
    return int(rows[-1][0 if event == DESCRIPTORS else 1]) + 1


class Characteristic:
    """Its declaration is at handle - 1; if it notifies, its subscription is at handle + 1."""

    def __init__(self, handle: int, uuid: UUID, flags: int) -> None:
        self.handle = handle
        self.end_handle = handle + 1 if flags & FLAG_NOTIFY else handle
        self.uuid_hex = uuid._hex
        self.flags = flags
        self.value = b""
        self.capacity = _VALUE_BYTES
        self.appends = False
        self.subscribers: set[int] = set()

    def receive(self, data: bytes) -> None:
        self.value = ((self.value if self.appends else b"") + data)[: self.capacity]


class Table:
    def __init__(self, services: "Any") -> None:  # noqa: ANN401
        self.services: list[tuple[int, int, str]] = []
        self.characteristics: list[Characteristic] = []
        self.handles: list[tuple[int, ...]] = []
        last = 0
        for service_uuid, definitions in _OWN_SERVICES + tuple(services):
            start = last = last + 1
            handles = []
            for uuid, flags in definitions:
                self.characteristics.append(Characteristic(last + 2, UUID(uuid), flags))
                handles.append(last + 2)
                last = self.characteristics[-1].end_handle
            self.services.append((start, last, UUID(service_uuid)._hex))
            self.handles.append(tuple(handles))
        del self.handles[: len(_OWN_SERVICES)]

    def discover(self, event: int, start: int, end: int, mtu: int) -> "list[list[Any]]":
        """One answer: as many as fit a packet, all with UUIDs of one length."""
        rows: list[list[Any]]
        if event == SERVICES:
            rows = [list(each) for each in self.services if start <= each[0] <= end]
        elif event == CHARACTERISTICS:
            rows = [
                [each.end_handle, each.handle, each.flags, each.uuid_hex]
                for each in self.characteristics
                if start <= each.handle - 1 <= end
            ]
        else:
            rows = [
                [each.end_handle, _SUBSCRIPTION_UUID]
                for each in self.characteristics
                if each.end_handle != each.handle and start <= each.end_handle <= end
            ]
        for count, row in enumerate(rows):
            size = 2 + (count + 1) * (_ROW_BYTES[event] + len(row[-1]) // 2)
            if size > mtu or len(row[-1]) != len(rows[0][-1]):
                return rows[:count]
        return rows

    def find(self, handle: int) -> "Characteristic | None":
        for characteristic in self.characteristics:
            if characteristic.handle <= handle <= characteristic.end_handle:
                return characteristic
        return None

    def value_at(self, handle: int) -> Characteristic:
        characteristic = self.find(handle)
        if characteristic is None or characteristic.handle != handle:
            raise os_error(errno.EINVAL)
        return characteristic
