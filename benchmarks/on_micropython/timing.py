"""Timing under MicroPython."""

from time import ticks_diff, ticks_us

import micropython


@micropython.viper
def empty():
    pass


@micropython.native
def repeat(function, count):
    for _ in range(count):
        function()


def best_us(function, count=20_000):
    """One call's time, from the quickest of several batches."""
    times_us = []
    for _ in range(9):
        started_us = ticks_us()
        repeat(function, count)
        times_us.append(ticks_diff(ticks_us(), started_us))
    return min(times_us) / count


def in_empty_calls(function):
    """How many calls of an empty viper function take as long as one call of this."""
    ratios = sorted(best_us(function, 500) / best_us(empty, 2000) for _ in range(9))
    return ratios[4]
