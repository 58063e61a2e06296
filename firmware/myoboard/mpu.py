"""The accelerometer of an MPU6050, 6500, 9250 or 9255, found and recovered by itself."""

from machine import I2C, Pin

from myoboard.clock import now_ms, ticks_diff
from myocore.frames import Frame
from myocore.viper import micropython, ptr8

_ADDRESSES = (0x68, 0x69)
_CHIPS = {0x68: "mpu6050", 0x70: "mpu6500", 0x71: "mpu9250", 0x73: "mpu9255"}

_DIVIDER = 0x19
_LOW_PASS = 0x1A
_ACCEL_RANGE = 0x1C
_ACCEL_LOW_PASS = 0x1D  # not on the MPU6050
_ACCEL_DATA = 0x3B
_POWER = 0x6B
_WHO_AM_I = 0x75

_AWAKE = b"\x01"
_RATE_1_KHZ = b"\x00"
_LOW_PASS_98_HZ = b"\x02"  # delays by 3 ms
_RANGE_4_G = b"\x08"  # a swung arm passes 2 g

_WAKING_MS = 100
_RETRY_MS = 500
_BUS_TIMEOUT_US = 3000  # within the timer queue's 8 ms, so a stuck bus costs no EMG

_ABSENT = 0
_WAKING = 1
_READY = 2


@micropython.viper
def _milli_g(data: ptr8, offset: int) -> int:
    counts = (int(data[offset] << 8 | data[offset + 1]) ^ 0x8000) - 0x8000
    return (counts * 1000 + 4096) >> 13  # 8192 counts to a g


class Mpu:
    def __init__(self, sda_pin: int, scl_pin: int) -> None:
        self._sda, self._scl = Pin(sda_pin), Pin(scl_pin)
        self._bus = I2C(0, sda=self._sda, scl=self._scl, freq=400_000, timeout=_BUS_TIMEOUT_US)
        self._data = bytearray(6)
        self._address = 0
        self._wake()

    @micropython.native
    def read_into(self, frame: Frame) -> bool:
        """Set the frame's acceleration. False while the chip is absent or waking."""
        try:
            if self._state == _READY:
                return self._read(frame)
            waited_ms = ticks_diff(now_ms(), self._since_ms)
            if self._state == _WAKING and waited_ms > _WAKING_MS:
                self._configure()
            elif self._state == _ABSENT and waited_ms > _RETRY_MS:
                self._wake()
        except OSError:
            self._lose()
        return False

    def _read(self, frame: Frame) -> bool:
        data = self._data
        self._bus.readfrom_mem_into(self._address, _ACCEL_DATA, data)
        if not any(data):
            # A chip that lost power for a moment is asleep again, and answers with zeros.
            self._wake()
            return False
        frame.x_mg = _milli_g(data, 0)
        frame.y_mg = _milli_g(data, 2)
        frame.z_mg = _milli_g(data, 4)
        return True

    def _lose(self) -> None:
        self.chip: str | None = None
        self._state = _ABSENT
        self._since_ms = now_ms()

    def _wake(self) -> None:
        self._lose()
        for address in _ADDRESSES:
            # Whatever the timeout, the driver can wait a whole second on a line that is held low.
            if not (self._sda.value() and self._scl.value()):
                return
            try:
                identity = self._bus.readfrom_mem(address, _WHO_AM_I, 1)[0]
                if identity in _CHIPS:
                    self._bus.writeto_mem(address, _POWER, _AWAKE)
                    self._address = address
                    self.chip = _CHIPS[identity]
                    self._state = _WAKING
                    return
            except OSError:
                pass  # nothing at this address

    def _configure(self) -> None:
        self._bus.writeto_mem(self._address, _DIVIDER, _RATE_1_KHZ)
        self._bus.writeto_mem(self._address, _LOW_PASS, _LOW_PASS_98_HZ)
        self._bus.writeto_mem(self._address, _ACCEL_RANGE, _RANGE_4_G)
        if self.chip != "mpu6050":
            self._bus.writeto_mem(self._address, _ACCEL_LOW_PASS, _LOW_PASS_98_HZ)
        self._state = _READY
