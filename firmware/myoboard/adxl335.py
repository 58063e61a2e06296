"""An ADXL335 analog accelerometer, powered from 3.3 V."""

from machine import ADC, Pin

from myocore.attitude import COUNTS_PER_G, ZERO
from myocore.viper import const, micropython, ptr16

_ZERO_G_MV = const(1650)
_MV_PER_G = const(330)
_UNPLUGGED_MV = const(300)  # below anything that an arm can do


class Adxl335:
    NOISE_MG = 12  # nearly all of it the ADC's

    def __init__(self, pins: list[int]) -> None:
        self.chip: str | None = "adxl335"
        self._x, self._y, self._z = (ADC(Pin(pin), atten=ADC.ATTN_11DB) for pin in pins)

    @micropython.native
    def read_into(self, reading: ptr16) -> bool:
        """Fill in the acceleration of a reading for myocore.attitude."""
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
        reading[0] = ZERO + ((x_mv - _ZERO_G_MV) * COUNTS_PER_G + _MV_PER_G // 2) // _MV_PER_G
        reading[1] = ZERO + ((y_mv - _ZERO_G_MV) * COUNTS_PER_G + _MV_PER_G // 2) // _MV_PER_G
        reading[2] = ZERO + ((z_mv - _ZERO_G_MV) * COUNTS_PER_G + _MV_PER_G // 2) // _MV_PER_G
        return True
