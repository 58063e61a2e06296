"""Whether a clock column tells when its rows were sampled, or only when they arrived."""

from enum import Enum, auto

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading.arrivals import (
    LONGEST_BURST_S,
    READING_A_ROW_S,
    TINY_TAKE_ROWS,
    TINY_TAKE_S,
    longest_wait_s,
)
from myosynth.recordings.reading.current_file import Ints

MANY_WAITS = 8

_BACKLOG_ROWS = 16
_SHORTEST_PERIOD_S = 2e-5  # a sound card's


class Writer(Enum):
    """Whose clock a column seems to be."""

    MYOSYNTH = auto()  # time_s
    COMPUTER = auto()  # a date, or LSL's
    BOARD = auto()  # whole ticks
    UNKNOWN = auto()


def are_bunched(time_s: Floats, writer: Writer) -> bool:
    steps_s = np.diff(time_s)
    steps_s = steps_s[np.abs(steps_s) <= max(longest_wait_s(steps_s), LONGEST_BURST_S)]
    if steps_s.sum() <= steps_s.clip(0).sum() / 2:  # it keeps starting again
        return False
    usual_s, faults = np.median(steps_s), np.sum(steps_s <= 0)
    is_wait = steps_s > 5 * max(usual_s, 0)
    waits, between_s = is_wait.sum(), steps_s[~is_wait]
    is_exact = np.mean(np.abs(between_s - usual_s) < 0.05 * usual_s) > 0.9
    has_few_rows = waits * TINY_TAKE_ROWS >= len(steps_s)
    has_real_takes = not faults and usual_s > _SHORTEST_PERIOD_S and not has_few_rows
    if writer is Writer.MYOSYNTH and has_real_takes:
        return False
    is_even = np.mean(np.abs(between_s - usual_s) < 0.15 * usual_s) > 0.9
    if writer is Writer.BOARD and is_even and not faults:  # it samples a window, then prints it
        return False
    if is_exact and has_real_takes:  # no computer reads so evenly
        return _has_backlog(time_s, usual_s)

    has_short_takes = between_s.sum() < min(TINY_TAKE_S * waits, 9 * steps_s[is_wait].sum())
    if waits >= 3 and has_short_takes and usual_s < READING_A_ROW_S:
        return True
    if writer is Writer.MYOSYNTH:  # a jump means a new take, and a few repeats are damage
        return bool(faults >= max(MANY_WAITS, len(steps_s) / 10))
    if _hurries(steps_s, np.flatnonzero(is_wait), between_s.mean()):
        return True
    if writer is not Writer.BOARD and _has_backlog(time_s, between_s.mean()):
        return True
    if writer is Writer.COMPUTER:
        return bool(faults or waits >= max(MANY_WAITS, len(steps_s) / 500))
    # In an exact clock a few faults are damage, unless millis() is too coarse for the rate.
    is_damaged = is_exact and faults < 0.02 * len(steps_s) and not np.isclose(usual_s, 0.001)
    has_tiny_takes = (has_short_takes or has_few_rows) and waits >= MANY_WAITS
    return bool(has_tiny_takes or (faults >= 3 and not is_damaged))


def _hurries(steps_s: Floats, waits: Ints, period_s: float) -> bool:
    """Rows often come faster than they are sampled, or do so after many of the waits."""
    following_s = steps_s[waits[waits < len(steps_s) - 3, None] + (1, 2, 3)]
    return bool(
        np.sum(steps_s < period_s / 2) >= max(3, len(steps_s) / 10)
        or np.sum(following_s.max(axis=1) < 0.7 * period_s) > len(waits) / 4
    )


def _has_backlog(time_s: Floats, period_s: float) -> bool:
    """A port gives up the rows that it has stored, when it is opened and after a stall."""
    steps_s = np.diff(time_s)
    starts = np.flatnonzero(np.r_[True, steps_s > 5 * period_s][: -_BACKLOG_ROWS - 1])
    following_s = steps_s[starts[:, None] + np.arange(_BACKLOG_ROWS)]
    is_hurried = np.abs(following_s).mean(axis=1) < 0.7 * period_s
    return bool(is_hurried.any())
