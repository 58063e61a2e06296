"""A band's button and LED."""

from time import ticks_ms

from machine import Pin

# Two seconds of LED, a bit for each 128 ms.
DARK = 0x0000
LIT = 0xFFFF
SLOW_BLINK = 0x0F0F
FLICKER = 0x5555
TWO_FLASHES = 0x0005
THREE_FLASHES = 0x0015

_STEADY_POLLS = 4  # 20 ms, longer than a contact bounces


class Button:
    def __init__(self, pin: int) -> None:
        self._pin = Pin(pin, Pin.IN, Pin.PULL_UP)
        self._low_polls = 0

    def was_pressed(self) -> bool:
        """Poll once a block. True once for each press."""
        self._low_polls = 0 if self._pin.value() else min(self._low_polls + 1, _STEADY_POLLS + 1)
        return self._low_polls == _STEADY_POLLS


class Led:
    def __init__(self, pin: int) -> None:
        self._pin = Pin(pin, Pin.OUT, value=0)

    def show(self, pattern: int) -> None:
        self._pin.value(pattern >> (ticks_ms() >> 7 & 15) & 1)  # type: ignore[operator]
