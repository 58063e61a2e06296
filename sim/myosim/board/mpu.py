"""The registers of an MPU6050, 6500, 9250 or 9255. The gyroscope reads zero."""

from myosim.board import wires
from myosim.board.cpu import NEVER, cpu

IDENTITIES = {"mpu6050": 0x68, "mpu6500": 0x70, "mpu9250": 0x71, "mpu9255": 0x73}

_DIVIDER = 0x19
_LOW_PASS = 0x1A
_ACCEL_RANGE = 0x1C
_ACCEL_LOW_PASS = 0x1D
_ACCEL_DATA = 0x3B
_POWER = 0x6B
_WHO_AM_I = 0x75

_SLEEP = 0x40
_RESET = 0x80
_WAKING_US = 100_000
_PIPELINE_US = 2000  # with the pole below, gives the 3 ms that the 98 Hz setting takes
_SETTLED_MS = 100
_NOISE_RMS_MG = 6  # before the low-pass; estimated
# By setting: how far the low-pass moves in a millisecond, in 256ths. 188 Hz down to 5 Hz.
_POLES = (206, 177, 118, 59, 30, 16, 8, 206)
_AXES = ("ax", "ay", "az")


class Mpu:
    def __init__(self, chip: str) -> None:
        self._identity = IDENTITIES[chip]
        self._filtered = [0, 0, 0]  # in 256ths of a thousandth of g
        self._sampled_ms = 0
        self._reset()

    def write(self, register: int, data: bytes) -> None:
        for offset, value in enumerate(data):
            at = (register + offset) & 0x7F
            if at == _POWER and value & _RESET:
                self._reset()
            elif at != _WHO_AM_I:
                self._registers[at] = value
        if self._registers[_POWER] & _SLEEP:
            self._awake_us = NEVER
        else:
            self._awake_us = min(self._awake_us, cpu.now_us + _WAKING_US)

    def read(self, register: int, count: int) -> bytes:
        if cpu.now_us >= self._awake_us:
            self._sample()
        return bytes(self._registers[(register + offset) & 0x7F] for offset in range(count))

    def _reset(self) -> None:
        self._registers = bytearray(128)
        self._registers[_POWER] = _SLEEP
        self._registers[_WHO_AM_I] = self._identity
        self._awake_us = NEVER

    def _sample(self) -> None:
        registers = self._registers
        is_6050 = self._identity == IDENTITIES["mpu6050"]
        pole = _POLES[registers[_LOW_PASS if is_6050 else _ACCEL_LOW_PASS] & 7]
        now_ms = cpu.now_us // 1000
        now_ms -= now_ms % (registers[_DIVIDER] + 1)
        first_ms = max(self._sampled_ms + 1, cpu.now_us // 1000 - _SETTLED_MS)
        counts_per_g = 16384 >> (registers[_ACCEL_RANGE] >> 3 & 3)
        for axis, name in enumerate(_AXES):
            value = self._filtered[axis]
            for time_ms in range(first_ms, now_ms + 1):
                milli_g = wires.level(name, time_ms * 1000 - _PIPELINE_US) or 0
                value += (((milli_g + wires.noise.draw(_NOISE_RMS_MG)) << 8) - value) * pole >> 8
            self._filtered[axis] = value
            reading = min(max(value * counts_per_g // 256_000, -32768), 32767)
            registers[_ACCEL_DATA + 2 * axis] = reading >> 8 & 0xFF
            registers[_ACCEL_DATA + 2 * axis + 1] = reading & 0xFF
        self._sampled_ms = now_ms
