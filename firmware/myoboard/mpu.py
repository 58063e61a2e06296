"""An MPU6050, 6500, 9250, 9255 or look-alike, found and recovered by itself."""

from machine import I2C, Pin

from myoboard.clock import now_ms, ticks_diff
from myocore.viper import const, micropython, ptr8, ptr16

_ADDRESSES = (0x68, 0x69)
_CHIPS = {0x68: "mpu6050", 0x70: "mpu6500", 0x71: "mpu9250", 0x73: "mpu9255"}

_DIVIDER = const(0x19)
_LOW_PASS = const(0x1A)
_GYRO_RANGE = const(0x1B)
_ACCEL_RANGE = const(0x1C)
_ACCEL_LOW_PASS = const(0x1D)  # not on the MPU6050
_DATA = const(0x3B)  # acceleration, temperature, then rates
_POWER = const(0x6B)
_WHO_AM_I = const(0x75)

_AWAKE = b"\x01"
_RATE_1_KHZ = b"\x00"
_LOW_PASS_98_HZ = b"\x02"  # delays by 3 ms
_WIDEST_RANGE = b"\x18"  # 16 g and 2000°/s: a stroke passes half of each

_WAKING_MS = const(100)
_RETRY_MS = const(500)
_BUS_TIMEOUT_US = const(3000)  # within the timer queue's 8 ms, so a stuck bus costs no EMG

_ABSENT = const(0)
_WAKING = const(1)
_READY = const(2)


@micropython.viper
def _decode(data: ptr8, reading: ptr16) -> int:
    """Returns 0 if every number is."""
    bits = 0
    for index in range(6):
        at = 2 * index if index < 3 else 2 * index + 2
        counts = data[at] << 8 | data[at + 1]
        reading[index] = counts ^ 0x8000
        bits |= counts
    return bits


class Mpu:
    NOISE_MG = 4

    def __init__(self, sda_pin: int, scl_pin: int) -> None:
        self._sda, self._scl = Pin(sda_pin), Pin(scl_pin)
        self._bus = I2C(0, sda=self._sda, scl=self._scl, freq=400_000, timeout=_BUS_TIMEOUT_US)
        self._data = bytearray(14)
        self._address = self._identity = 0
        self._wake()

    @micropython.native
    def read_into(self, reading: ptr16) -> bool:
        """Fill in a reading for myocore.attitude. False while the chip is absent or waking."""
        try:
            if self._state == _READY:
                self._bus.readfrom_mem_into(self._address, _DATA, self._data)
                if _decode(self._data, reading):
                    return True
                self._wake()  # it lost power for a moment, and is asleep again
            waited_ms = ticks_diff(now_ms(), self._since_ms)
            if self._state == _WAKING and waited_ms > _WAKING_MS:
                self._configure()
            elif self._state == _ABSENT and waited_ms > _RETRY_MS:
                self._wake()
        except OSError:
            self._lose()
        return False

    def _lose(self) -> None:
        self.chip: str | None = None
        self._state = _ABSENT
        self._since_ms = now_ms()

    def _wake(self) -> None:
        """A chip of unknown identity is tried, unless the other address has a known one."""
        self._lose()
        self._address = 0
        for address in _ADDRESSES:
            # Whatever the timeout, the driver can wait a whole second on a line that is held low.
            if not (self._sda.value() and self._scl.value()):
                return
            try:
                self._identity = self._bus.readfrom_mem(address, _WHO_AM_I, 1)[0]
            except OSError:
                continue  # nothing at this address
            self._address = address
            if self._identity in _CHIPS:
                break
        if self._address:
            try:
                self._bus.writeto_mem(self._address, _POWER, _AWAKE)
            except OSError:
                return
            self.chip = _CHIPS.get(self._identity)
            self._state = _WAKING

    def _configure(self) -> None:
        self._bus.writeto_mem(self._address, _DIVIDER, _RATE_1_KHZ)
        self._bus.writeto_mem(self._address, _LOW_PASS, _LOW_PASS_98_HZ)
        self._bus.writeto_mem(self._address, _ACCEL_RANGE, _WIDEST_RANGE)
        self._bus.writeto_mem(self._address, _GYRO_RANGE, _WIDEST_RANGE)
        if self.chip != "mpu6050":
            self._bus.writeto_mem(self._address, _ACCEL_LOW_PASS, _LOW_PASS_98_HZ)
        if self.chip or self._bus.readfrom_mem(self._address, _GYRO_RANGE, 1) == _WIDEST_RANGE:
            self.chip = self.chip or "look-alike " + hex(self._identity)
            self._state = _READY
        else:
            self._lose()  # another kind of chip, whose readings would be nonsense
