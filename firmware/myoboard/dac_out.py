"""Audio from the internal 8-bit DAC, which has no buffer.

A timer as fast as the samples would crowd the sampler's ticks out of their shared queue, so the
main loop paces them. That takes the whole processor for as long as there is sound.
"""

from time import sleep_us

from machine import DAC, Pin

from myoboard.clock import now_us, ticks_add, ticks_diff
from myocore.viper import const, ptr16

_MID_SCALE = const(0x80)
_STRETCH_SAMPLES = const(8)  # between looks at the board's other work
_LATEST_US = const(4000)  # a block that comes later than this starts afresh


class DacOut:
    """Takes the same blocks as I2sOut. It can be constructed once per hard reset."""

    def __init__(self, pin: int, rate_hz: int) -> None:
        self._dac = DAC(Pin(pin))
        self._dac.write(_MID_SCALE)
        self._period_us = 1_000_000 // rate_hz
        self._block: ptr16 | None = None
        self._block_us = now_us()  # when its first sample is due

    def write(self, block: ptr16) -> None:
        self._block = block
        time_us = now_us()
        if not 0 <= ticks_diff(time_us, self._block_us) < _LATEST_US:
            self._block_us = time_us

    def poll(self) -> bool:
        """Play a stretch; True if it wants a block. Late samples are skipped, to keep the pitch."""
        block, period_us = self._block, self._period_us
        if block is None:
            return True
        for _ in range(_STRETCH_SAMPLES):
            elapsed_us = ticks_diff(now_us(), self._block_us)
            index = elapsed_us // period_us
            if index >= len(block):
                self._block_us = ticks_add(self._block_us, len(block) * period_us)
                self._block = None
                return True
            self._dac.write(block[index] >> 8 ^ _MID_SCALE)
            sleep_us(period_us - elapsed_us % period_us)
        return False

    def stop(self) -> None:
        self._dac.write(_MID_SCALE)
