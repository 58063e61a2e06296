"""A band's lithium cell, read through a divider."""

from machine import ADC, Pin

from myocore.frames import LOW_BATTERY_MV, Frame
from myocore.viper import const

_ABSENT_MV = const(2000)  # no cell runs a board below this, so the divider is not wired to one
_RECOVERY_MV = const(100)  # a cell rises a little whenever its load falls


class Battery:
    def __init__(self, pin: int, divider_kohm: list[int], frame: Frame) -> None:
        self.is_low = False
        self._adc = ADC(Pin(pin), atten=ADC.ATTN_11DB)
        self._ratio_256ths = 256 * sum(divider_kohm) // divider_kohm[1]
        self._frame = frame
        self.read()

    def read(self) -> None:
        """Set the frame's voltage, which lags the cell's by three readings."""
        try:
            cell_mv = self._adc.read_uv() // 1000 * self._ratio_256ths >> 8
        except OSError:
            return
        frame = self._frame
        if cell_mv < _ABSENT_MV:
            cell_mv = 0
        elif frame.battery_mv:
            cell_mv = (3 * frame.battery_mv + cell_mv + 2) >> 2
        frame.battery_mv = cell_mv
        self.is_low = 0 < cell_mv < LOW_BATTERY_MV + _RECOVERY_MV * self.is_low
