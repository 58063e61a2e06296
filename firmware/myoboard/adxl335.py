"""An ADXL335 analog accelerometer, powered from 3.3 V."""

from machine import ADC, Pin

from myocore.frames import Frame
from myocore.viper import micropython

_ZERO_G_MV = 1650
_MV_PER_G = 330
_UNPLUGGED_MV = 300  # below anything that an arm can do


class Adxl335:
    def __init__(self, pins: list[int]) -> None:
        self.chip: str | None = "adxl335"
        self._x, self._y, self._z = (ADC(Pin(pin), atten=ADC.ATTN_11DB) for pin in pins)

    @micropython.native
    def read_into(self, frame: Frame) -> bool:
        """Set the frame's acceleration. Averaging with the last, for noise, delays by 5 ms."""
        try:
            x_mv = self._x.read_uv() // 1000
            y_mv = self._y.read_uv() // 1000
            z_mv = self._z.read_uv() // 1000
        except OSError:
            return False
        if min(x_mv, y_mv, z_mv) < _UNPLUGGED_MV:
            self.chip = None
            return False
        self.chip = "adxl335"
        frame.x_mg = (frame.x_mg + (x_mv - _ZERO_G_MV) * 1000 // _MV_PER_G) >> 1
        frame.y_mg = (frame.y_mg + (y_mv - _ZERO_G_MV) * 1000 // _MV_PER_G) >> 1
        frame.z_mg = (frame.z_mg + (z_mv - _ZERO_G_MV) * 1000 // _MV_PER_G) >> 1
        return True
