"""The simulated radio as a bleak backend, so that --sim runs the same code as a real adapter."""

import asyncio
from collections.abc import Callable
from typing import NoReturn

from bleak.args import SizedBuffer
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, AdvertisementDataCallback, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError

from myocore.advertising import SERVICE_UUID
from myosim.central import Central
from myosynth.link.ble_link import Backend

_POLL_S = 0.005
_GOODBYE_POLLS = 200
_NAME = 0x09
_MANUFACTURER = 0xFF


def _fields(payload: bytes) -> dict[int, bytes]:
    fields = {}
    while len(payload) >= 2:
        fields[payload[1]], payload = payload[2 : payload[0] + 1], payload[payload[0] + 1 :]
    return fields


class _Scanner(BaseBleakScanner):
    central: Central

    def __init__(
        self,
        callback: AdvertisementDataCallback | None,
        uuids: list[str] | None,
        *_: object,
        **__: object,
    ) -> None:
        super().__init__(callback, uuids)

    async def start(self) -> None:
        self.central.scan()
        self._reporter = asyncio.create_task(self._report())

    async def stop(self) -> None:
        self._reporter.cancel()
        self.central.scan(False)

    async def _report(self) -> None:
        while True:
            await asyncio.sleep(_POLL_S)
            for address, payloads in self.central.advertisements.items():
                fields = _fields(b"".join(payloads))
                name = fields.get(_NAME, b"").decode(errors="replace")
                maker = fields.get(_MANUFACTURER, b"")
                makers = {int.from_bytes(maker[:2], "little"): maker[2:]}
                data = AdvertisementData(name, makers, {}, [], None, -60, ())
                self.call_detection_callbacks(
                    self.create_or_update_device(address, address, name, None, data), data
                )


class _Client(BaseBleakClient):
    central: Central
    _link: int | None = None

    @property
    def mtu_size(self) -> int:
        return self.central.mtu

    @property
    def is_connected(self) -> bool:
        return self._link is not None and self._link == self.central.link

    async def connect(self, pair: bool, **_: object) -> None:
        central = self.central
        central.connect(self.address)
        while not central.attributes:
            await asyncio.sleep(_POLL_S)
            if central.link is None and not central.is_connecting:
                raise BleakError("the connection failed")
        self._link = central.link
        central.on_disconnect = self._disconnected_callback or (lambda: None)
        self.services = BleakGATTServiceCollection()
        service = BleakGATTService(None, 1, SERVICE_UUID)
        self.services.add_service(service)
        for uuid, attribute in central.attributes.items():
            self.services.add_characteristic(
                BleakGATTCharacteristic(
                    None, attribute.handle, uuid, [], lambda: central.mtu - 3, service
                )
            )

    async def disconnect(self) -> None:
        self.central.disconnect()
        for _ in range(_GOODBYE_POLLS):  # the world may have stopped
            if not self.is_connected:
                return
            await asyncio.sleep(_POLL_S)

    async def write_gatt_char(
        self, characteristic: BleakGATTCharacteristic, data: SizedBuffer, response: bool
    ) -> None:
        if not self.is_connected:
            raise BleakError("not connected")
        self.central.write(characteristic.handle, bytes(data), response)

    async def start_notify(
        self,
        characteristic: BleakGATTCharacteristic,
        callback: Callable[[bytearray], None],
        **_: object,
    ) -> None:
        def on_notify(handle: int, data: bytes) -> None:
            if handle == characteristic.handle:
                callback(bytearray(data))

        self.central.on_notify = on_notify
        self.central.write(characteristic.handle + 1, b"\x01\x00", True)

    async def _unused(self, *_: object, **__: object) -> NoReturn:
        raise NotImplementedError("the host does not use it, so it is not simulated")

    pair = unpair = stop_notify = _unused
    read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = _unused


def backend_for(central: Central) -> Backend:
    """bleak takes classes, so the radio goes in as a class attribute."""
    bound = {"central": central}
    return Backend(type("Scanner", (_Scanner,), bound), type("Client", (_Client,), bound))
