"""`machine.I2C`. Transfers block, and hold up callbacks, for as long as they take on the wire."""

from myosim.board import errno
from myosim.board.cpu import cpu
from myosim.board.interpreter import os_error
from myosim.board.mpu import Mpu
from myosim.board.pins import Pin, claim_output, held_low

_DEFAULT_SCL_SDA = ((18, 19), (25, 26))
_DRIVER_US = 100  # estimated

_devices: dict[tuple[int, int, int], Mpu] = {}


def _plug(chip: "str | None", sda: int, scl: int, address: int) -> None:
    _devices.pop((sda, scl, address), None)
    if chip:
        _devices[sda, scl, address] = Mpu(chip)


def _jam(sda: int, is_stuck: bool) -> None:
    (held_low.add if is_stuck else held_low.discard)(sda)


cpu.receivers["i2c_device"] = _plug
cpu.receivers["i2c_stuck"] = _jam


class I2C:
    def __init__(
        self,
        bus: int,
        *,
        scl: "Pin | None" = None,
        sda: "Pin | None" = None,
        freq: int = 400_000,
        timeout: int = 50_000,
    ) -> None:
        if bus not in (0, 1):
            raise ValueError(f"I2C({bus}) doesn't exist")
        self._scl = claim_output(scl or _DEFAULT_SCL_SDA[bus][0])
        self._sda = claim_output(sda or _DEFAULT_SCL_SDA[bus][1])
        for gpio in (self._scl, self._sda):
            Pin(gpio, pull=Pin.PULL_UP)
        self._rate_hz = freq
        self._timeout_us = timeout

    def scan(self) -> list[int]:
        cpu.call(112 * self._transfer_us(1))
        return sorted(key[2] for key in _devices if key[:2] == (self._sda, self._scl))

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        data = self._device(address).read(register, count)
        cpu.call(self._transfer_us(3 + count))
        return data

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        buffer[:] = self.readfrom_mem(address, register, len(buffer))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._device(address).write(register, bytes(memoryview(data)))
        cpu.call(self._transfer_us(2 + len(data)))

    def _transfer_us(self, byte_count: int) -> int:
        return _DRIVER_US + byte_count * 9_000_000 // self._rate_hz

    def _device(self, address: int) -> Mpu:
        if self._sda in held_low:
            cpu.call(self._timeout_us)
            raise os_error(errno.ETIMEDOUT)
        device = _devices.get((self._sda, self._scl, address))
        if device is None:
            cpu.call(self._transfer_us(1))
            raise os_error(errno.ENODEV)
        return device
