"""Timing under MicroPython."""

from time import ticks_diff, ticks_us

import micropython

_ESP32_EMPTY_CALLS_PER_S = 273_000  # of a viper function, at 160 MHz
_CLOCK_GAIN = 1.5  # at 240 MHz


@micropython.viper
def _empty():
    pass


@micropython.native
def _repeat(function, count):
    for _ in range(count):
        function()


def best_us(function, count=20_000):
    """One call's time, from the quickest of several batches."""
    times_us = []
    for _ in range(9):
        started_us = ticks_us()
        _repeat(function, count)
        times_us.append(ticks_diff(ticks_us(), started_us))
    return min(times_us) / count


def esp32_slowdown():
    """How many times longer an ESP32 at 240 MHz takes than this computer. An estimate."""
    return 1e6 / _ESP32_EMPTY_CALLS_PER_S / _CLOCK_GAIN / best_us(_empty)
