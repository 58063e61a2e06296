"""Stand-in for `bluetooth`: the calls that firmware makes into the stack."""

from myosim.board import errno, heap
from myosim.board.ble_stack import DEFAULT_MTU, MAX_LINKS, Link, stack
from myosim.board.cpu import cpu
from myosim.board.gatt import (
    FLAG_NOTIFY,
    FLAG_READ,
    FLAG_WRITE,
    FLAG_WRITE_NO_RESPONSE,
    UUID,
    Table,
)
from myosim.board.interpreter import os_error

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

__all__ = ["BLE", "FLAG_NOTIFY", "FLAG_READ", "FLAG_WRITE", "FLAG_WRITE_NO_RESPONSE", "UUID"]

_START_US = 100_000  # estimated, like the next three
_CALL_US = 20
_SEND_US = 300
_ADVERTISE_US = 3000  # it waits for the controller to answer several commands
_BYTES_OBJECT_BYTES = 28
_PAYLOAD_BYTES = 31
_PAYLOAD_TOO_LONG = -18
_INTERVAL_STEP_US = 1250


def _enter(cost_us: int = _CALL_US) -> None:
    cpu.call(cost_us)
    if not stack.is_active:
        raise os_error(errno.ENODEV)


def _bytes(data: "Any") -> bytes:  # noqa: ANN401
    return data.encode() if isinstance(data, str) else bytes(memoryview(data))


def _fitted(link: Link, data: object) -> str:
    return _bytes(data)[: link.mtu - 3].hex()


class _Radio:
    def __init__(self) -> None:
        self._name = b"MPY ESP32"
        self._payloads = [b"", b""]

    def active(self, state: object = None) -> bool:
        if state is not None and bool(state) != stack.is_active:
            cpu.call(_START_US)
            cpu.tell("radio", "off")
            stack.is_active = bool(state)
            stack.is_scanning = stack.is_connecting = False
            stack.links.clear()
            stack.table = Table(())
        return stack.is_active

    def config(self, *names: str, **values: "Any") -> object:  # noqa: ANN401
        _enter()
        for name, value in values.items():
            if name == "gap_name":
                self._name = _bytes(value)
            elif name != "mtu":
                raise ValueError("unknown config param")
            elif DEFAULT_MTU <= value <= 527:
                stack.preferred_mtu = value
            else:
                raise os_error(errno.EINVAL)
        known = {"gap_name": self._name, "mac": (0, stack.address), "mtu": stack.preferred_mtu}
        if names and names[0] not in known:
            raise ValueError("unknown config param")
        return known[names[0]] if names else None

    def irq(self, handler: "Callable[[int, Any], object] | None") -> None:
        stack.handler = handler

    def gap_advertise(
        self,
        interval_us: "int | None",
        adv_data: object = None,
        *,
        resp_data: object = None,
        connectable: bool = True,
    ) -> None:
        cpu.tell("radio", "stop_advertising")
        _enter(_ADVERTISE_US)
        if interval_us is None:
            return
        for index, data in enumerate((adv_data, resp_data)):
            if data is not None:
                if len(_bytes(data)) > _PAYLOAD_BYTES:
                    raise os_error(_PAYLOAD_TOO_LONG)
                self._payloads[index] = _bytes(data)
        if connectable and len(stack.links) >= MAX_LINKS:
            raise os_error(errno.ENOMEM)
        payloads = [payload.hex() for payload in self._payloads]
        cpu.tell("radio", "advertise", max(interval_us, 20_000), payloads, connectable)

    def gap_scan(self, *arguments: "Any") -> None:  # noqa: ANN401
        """Positional only: duration_ms, interval_us, window_us, active."""
        _enter()
        duration_ms, interval_us, window_us, is_active = (
            arguments + (None, 1_280_000, 11_250, False)[len(arguments) :]
        )
        if duration_ms is None:
            cpu.tell("radio", "stop_scanning")
            stack.is_scanning = False
        elif stack.is_scanning:
            raise os_error(errno.EALREADY)
        elif stack.is_connecting:
            raise os_error(errno.EBUSY)
        elif not 2500 <= window_us <= interval_us:
            raise os_error(errno.EINVAL)
        else:
            stack.is_scanning = True
            cpu.tell("radio", "scan", duration_ms * 1000, interval_us, window_us, bool(is_active))

    def gap_connect(self, *arguments: "Any") -> None:  # noqa: ANN401
        """Positional only: addr_type, addr, scan_ms, min_interval_us, max_interval_us."""
        _enter()
        if arguments[0] is None:
            cpu.tell("radio", "cancel_connecting")
            return
        _, address, scan_ms, low_us, high_us = (
            arguments + (0, b"", 2000, 30_000, 50_000)[len(arguments) :]
        )
        if len(address) != 6:
            raise ValueError("invalid addr")
        if not 7500 <= low_us <= high_us <= 4_000_000:
            raise os_error(errno.EINVAL)
        if stack.is_connecting:
            raise os_error(errno.EALREADY)
        if len(stack.links) >= MAX_LINKS:
            raise os_error(errno.ENOMEM)
        self.gap_scan(None)
        stack.is_connecting = True
        # The controller may choose anything within the bounds; this is the slowest.
        interval_ns = cpu.to_world(1000 * (high_us - high_us % _INTERVAL_STEP_US))
        cpu.tell("radio", "connect", _bytes(address).hex(), scan_ms * 1000, interval_ns)

    def gap_disconnect(self, connection: int) -> bool:
        _enter()
        cpu.tell("radio", "disconnect", stack.link(connection).number)
        return True

    def gatts_register_services(self, services: object) -> tuple[tuple[int, ...], ...]:
        _enter()
        if stack.links:
            raise os_error(errno.EBUSY)
        stack.table = Table(services)
        return tuple(stack.table.handles)

    def gatts_set_buffer(self, handle: int, capacity: int, appends: bool = False) -> None:
        _enter()
        characteristic = stack.table.value_at(handle)
        characteristic.capacity = capacity
        characteristic.appends = appends
        characteristic.value = b""

    def gatts_read(self, handle: int) -> bytes:
        _enter()
        characteristic = stack.table.value_at(handle)
        value = characteristic.value
        heap.allocate(_BYTES_OBJECT_BYTES + len(value))
        if characteristic.appends:
            characteristic.value = b""
        return value

    def gatts_write(self, handle: int, data: object, notifies: bool = False) -> None:
        _enter()
        characteristic = stack.table.value_at(handle)
        characteristic.value = _bytes(data)
        characteristic.capacity = max(characteristic.capacity, len(characteristic.value))
        for connection in sorted(characteristic.subscribers) if notifies else ():
            self.gatts_notify(connection, handle)

    def gatts_notify(self, connection: int, handle: int, data: object = None) -> None:
        _enter(_SEND_US)
        link = stack.link(connection)
        value = stack.table.value_at(handle).value if data is None else data
        stack.send(link, ["notify", handle, _fitted(link, value)])

    def gattc_discover_services(self, connection: int, uuid: "UUID | None" = None) -> None:
        self._discover(connection, 9, 1, 0xFFFF, uuid)

    def gattc_discover_characteristics(
        self, connection: int, start: int, end: int, uuid: "UUID | None" = None
    ) -> None:
        self._discover(connection, 11, start, end, uuid)

    def gattc_discover_descriptors(self, connection: int, start: int, end: int) -> None:
        self._discover(connection, 13, start, end, None)

    def gattc_read(self, connection: int, handle: int) -> None:
        _enter(_SEND_US)
        stack.send(stack.link(connection), ["read", handle])

    def gattc_write(self, connection: int, handle: int, data: object, mode: int = 0) -> None:
        _enter(_SEND_US)
        link = stack.link(connection)
        stack.send(link, ["write", handle, _fitted(link, data), mode == 1])

    def gattc_exchange_mtu(self, connection: int) -> None:
        _enter(_SEND_US)
        stack.send(stack.link(connection), ["mtu", stack.preferred_mtu, True])

    def _discover(
        self, connection: int, event: int, start: int, end: int, uuid: "UUID | None"
    ) -> None:
        _enter(_SEND_US)
        link = stack.link(connection)
        if link.discovery:
            raise os_error(errno.EBUSY)
        stack.send(link, ["discover", event, start, end])
        link.discovery = (end, uuid._hex if uuid else None)


_radio = _Radio()


def BLE() -> _Radio:
    return _radio
