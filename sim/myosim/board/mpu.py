"""The registers of an MPU6050, its kin or a look-alike, with the datasheet's noise and offsets.

Its signals are in thousandths of g and of a degree a second. If none is wired to the gyroscope,
that reads zero, as a dead one does.
"""

from myosim.board import wires
from myosim.board.cpu import NEVER, cpu

IDENTITIES = {
    "mpu6050": 0x68,
    "mpu6500": 0x70,
    "mpu9250": 0x71,
    "mpu9255": 0x73,
    "sold as mpu6050": 0x98,
    "sold as mpu9250": 0x78,
    "no mpu": 0x00,  # another kind of chip at the same address: it answers, and keeps nothing
}

_DIVIDER = 0x19
_LOW_PASS = 0x1A
_GYRO_RANGE = 0x1B
_ACCEL_RANGE = 0x1C
_ACCEL_LOW_PASS = 0x1D
_ACCEL_DATA = 0x3B
_GYRO_DATA = 0x43
_POWER = 0x6B
_WHO_AM_I = 0x75

_SLEEP = 0x40
_RESET = 0x80
_WAKING_US = 100_000
_PIPELINE_MS = 2  # with the pole below, gives the 3 ms that the 98 Hz setting takes
_SETTLED_MS = 100
# By setting: how far the low-pass moves in a millisecond, in 256ths. 188 Hz down to 5 Hz.
_POLES = (206, 177, 118, 59, 30, 16, 8, 206)
_AXES = ("ax", "ay", "az", "gx", "gy", "gz")
_COUNTS_PER_10_DPS = (1310, 655, 328, 164)
# Of a millisecond's sample, in 256ths of a signal's unit: 400 µg and 0.005°/s per root hertz.
_ACCEL_NOISE_RMS = 2290
_GYRO_NOISE_RMS = 28_620

_MOST_OFFSET = 20_000
# The datasheet allows 20°/s over 125 °C. We take a band to warm by 8 °C, 4 in five minutes.
_MOST_WARMING = 1280
_HALF_WARM_MS = 300_000


class Mpu:
    def __init__(self, chip: str) -> None:
        self._identity = IDENTITIES[chip]
        self._filtered = [0] * 6  # in 256ths
        self._sampled_ms = 0
        self._powered_ms = cpu.now_us // 1000
        self._offsets = [wires.noise.within(_MOST_OFFSET) for _ in range(3)]
        self._warmings = [wires.noise.within(_MOST_WARMING) for _ in range(3)]
        self._reset()

    def write(self, register: int, data: bytes) -> None:
        for offset, value in enumerate(data):
            at = (register + offset) & 0x7F
            if at == _POWER and value & _RESET:
                self._reset()
            elif at != _WHO_AM_I and self._identity != IDENTITIES["no mpu"]:
                self._registers[at] = value
        if self._registers[_POWER] & _SLEEP:
            self._awake_us = NEVER
        else:
            self._awake_us = min(self._awake_us, cpu.now_us + _WAKING_US)

    def read(self, register: int, count: int) -> bytes:
        if cpu.now_us >= self._awake_us:
            self._sample()
        return bytes((self._registers + self._registers)[register & 0x7F :][:count])

    def _reset(self) -> None:
        self._registers = bytearray(128)
        self._registers[_POWER] = _SLEEP
        self._registers[_WHO_AM_I] = self._identity
        self._awake_us = NEVER

    def _sample(self) -> None:
        registers = self._registers
        now_ms = cpu.now_us // 1000
        now_ms -= now_ms % (registers[_DIVIDER] + 1)
        count = min(max(now_ms - self._sampled_ms, 0), _SETTLED_MS)
        self._sampled_ms = now_ms
        is_6050 = self._identity == IDENTITIES["mpu6050"]
        accel_pole = _POLES[registers[_LOW_PASS if is_6050 else _ACCEL_LOW_PASS] & 7]
        gyro_pole = _POLES[registers[_LOW_PASS] & 7]
        counts_per_g = 16384 >> (registers[_ACCEL_RANGE] >> 3 & 3)
        counts_per_10_dps = _COUNTS_PER_10_DPS[registers[_GYRO_RANGE] >> 3 & 3]
        on_ms = now_ms - self._powered_ms
        for axis in range(3):
            felt = self._filter(axis, count, accel_pole, _ACCEL_NOISE_RMS) or 0
            self._store(_ACCEL_DATA + 2 * axis, (felt * counts_per_g + 128_000) // 256_000)
            rate = self._filter(3 + axis, count, gyro_pole, _GYRO_NOISE_RMS)
            if rate is not None:
                warming = self._warmings[axis] * on_ms // (on_ms + _HALF_WARM_MS)
                rate = (rate >> 8) + self._offsets[axis] + warming
                self._store(_GYRO_DATA + 2 * axis, (rate * counts_per_10_dps + 5000) // 10_000)

    def _filter(self, axis: int, count: int, pole: int, noise_rms: int) -> "int | None":
        """Over the last few milliseconds, whose noise is drawn at once, as its mean."""
        samples = wires.milliseconds(_AXES[axis], self._sampled_ms - _PIPELINE_MS, count)
        if samples is None:
            return None
        noise = wires.noise.draw(int(noise_rms / max(count, 1) ** 0.5))
        value = self._filtered[axis]
        for sample in samples:
            value += ((sample << 8) + noise - value) * pole >> 8
        self._filtered[axis] = value
        return value

    def _store(self, at: int, reading: int) -> None:
        reading = min(max(reading, -32768), 32767)
        self._registers[at] = reading >> 8 & 0xFF
        self._registers[at + 1] = reading & 0xFF
