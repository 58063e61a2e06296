"""A computer's time stamps. They come in bursts, so they show a rate and a pause but no more."""

from enum import Enum, auto

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading.current_file import Ints, Job, on_lines

TINY_TAKE_S = 0.1

_DAY_S = 86_400
_LONGEST_BURST_S = 0.6
_CATCH_UP_S = 3.0
_FEWEST_BURSTS = 2
_USUAL_HZ = np.outer((1, 2, 4, 8), (10, 25, 30, 32, 100, 125, 128, 250, 256, 1000, 1024)).ravel()
_MOST_ROUNDING = 0.01
_RAREST_BURST_S = 6.0
_READING_A_ROW_S = 0.001  # within a burst, a computer takes less


class Writer(Enum):
    """Whose clock a column seems to be."""

    US = auto()  # time_s
    COMPUTER = auto()  # a date, or LSL's
    BOARD = auto()  # whole ticks
    UNKNOWN = auto()


def past_midnight(of_day_s: Floats) -> Floats:
    """Times of day, counted on from the first day."""
    known = np.isfinite(of_day_s)
    elapsed_s = of_day_s.copy()
    elapsed_s[known] = np.unwrap(of_day_s[known], period=_DAY_S)
    return elapsed_s


def _longest_wait_s(steps_s: Floats) -> float:
    """A longer step is a gap, unless the rows come slowly, or in rare bursts."""
    is_long = steps_s > _LONGEST_BURST_S
    if (count := is_long.sum()) >= _FEWEST_BURSTS:
        usual_s, busy_s = float(np.median(steps_s[is_long])), steps_s[~is_long].clip(0).sum()
        is_rare = busy_s < min(0.05 * count * usual_s, _READING_A_ROW_S * len(steps_s))
        if not busy_s or count > len(steps_s) / 2 or (is_rare and usual_s <= _RAREST_BURST_S):
            return 2.5 * usual_s
    return _LONGEST_BURST_S


def are_bunched(time_s: Floats, writer: Writer) -> bool:
    """Whether a clock column tells when its rows arrived, rather than when they were sampled."""
    steps_s = np.diff(time_s)
    steps_s = steps_s[np.abs(steps_s) <= _longest_wait_s(steps_s)]
    if steps_s.sum() <= steps_s.clip(0).sum() / 2:  # it keeps starting again
        return False
    usual_s, faults = np.median(steps_s), np.sum(steps_s <= 0)
    is_early, is_late = steps_s < steps_s.mean() / 2, steps_s > 5 * usual_s
    is_bursty = is_early.sum() >= 3 and is_early.mean() > 0.1
    if writer is Writer.US:  # a jump means a new take and a repeat is damage, short of the absurd
        is_tiny = is_late.sum() >= 3 and steps_s[~is_late].sum() < TINY_TAKE_S * is_late.sum()
        return bool(is_bursty and is_tiny and usual_s < _READING_A_ROW_S)
    catches_up = (is_late[:-2] & is_early[1:-1] & is_early[2:]).any()
    if writer is Writer.COMPUTER:
        often_waits = is_late.sum() >= max(5, len(steps_s) / 500)
        return bool(is_bursty or catches_up or often_waits or faults)
    is_exact = np.mean(np.abs(steps_s[~is_late] - usual_s) < 0.05 * usual_s) > 0.9
    if is_exact and writer is Writer.BOARD and not faults:  # it samples a window, then prints it
        return False
    # In an exact clock a few faults are damage, unless millis() is too coarse for the rate.
    is_damaged = is_exact and faults < 0.02 * len(steps_s) and not np.isclose(usual_s, 0.001)
    return bool(is_bursty or catches_up or (faults >= 3 and not is_damaged))


def mended(arrival_s: Floats, lines: Ints, job: Job) -> Floats:
    """Without lone wild stamps, and with a pause wherever the clock was set back."""
    arrival_s, rows = arrival_s.copy(), np.flatnonzero(np.isfinite(arrival_s))
    steps_s = np.diff(arrival_s[rows])
    longest_s = _longest_wait_s(steps_s)
    before_s, after_s = steps_s[:-1], steps_s[1:]
    is_wild = (np.minimum(before_s, after_s) < -longest_s) & (before_s + after_s > -longest_s)
    is_wild &= np.maximum(before_s, after_s) > longest_s
    if (wild := rows[1:-1][is_wild]).size:
        job.warn(f"ignored the wrong time stamp on {on_lines(lines[wild])}.")
        arrival_s[wild], rows = np.nan, np.setdiff1d(rows, wild)
        steps_s = np.diff(arrival_s[rows])
    if (is_back := steps_s < -longest_s).any():
        job.warn(f"the time stamps start again on {on_lines(lines[rows[1:][is_back]])}.")
        arrival_s[rows[1:]] += np.cumsum(np.where(is_back, 2 * longest_s - steps_s, 0))
    return arrival_s


def measured_rate_hz(positions: Ints, arrival_s: Floats | None) -> float | None:
    """The slope of a steady clock through the stamps. None where they are too few or coarse."""
    if arrival_s is None:
        return None
    known = np.isfinite(arrival_s)
    positions, arrival_s = positions[known], arrival_s[known]
    steps_s, samples = np.diff(arrival_s), np.diff(positions)
    is_running = np.abs(steps_s) <= _longest_wait_s(steps_s)
    if (seconds := steps_s[is_running].sum()) <= 0 or not samples[is_running].any():
        return None
    rough_hz = samples[is_running].sum() / seconds

    # Each stretch between pauses has its own start, and they share the slope.
    is_start = np.concatenate(([False], steps_s < -_longest_wait_s(steps_s)))
    is_start[list(pauses_s(positions, arrival_s, rough_hz))] = True
    ends = np.flatnonzero(steps_s > 0.5 / rough_hz)  # the last of a burst has waited least
    _, stretches, sizes = np.unique(
        np.cumsum(is_start)[ends], return_inverse=True, return_counts=True
    )
    counted, elapsed_s = (
        each - (np.bincount(stretches, each) / sizes)[stretches]
        for each in (positions[ends], arrival_s[ends] - arrival_s[0])
    )
    if (product := counted @ elapsed_s) <= 0:
        return None
    rate_hz = float(counted @ counted / product)

    # A usual rate is likelier than an odd one, where the stamps cannot tell them apart.
    doubt = 3 * np.std(elapsed_s - counted / rate_hz) / np.ptp(elapsed_s)
    usual_hz = float(_USUAL_HZ[np.abs(_USUAL_HZ - rate_hz).argmin()])
    return usual_hz if abs(usual_hz / rate_hz - 1) < min(doubt, _MOST_ROUNDING) else rate_hz


def announced_rate_hz(measured_hz: float, job: Job) -> float:
    rate_hz = float(f"{measured_hz:.4g}")
    job.warn(
        f"measured {rate_hz:g} Hz by fitting a steady clock through its time stamps. "
        "--rate sets it exactly."
    )
    return rate_hz


def pauses_s(positions: Ints, arrival_s: Floats | None, rate_hz: float) -> dict[int, float]:
    """Time that passed before a row, beyond what its position says."""
    if arrival_s is None:
        return {}
    rows = np.flatnonzero(np.isfinite(arrival_s))
    longest_s = _longest_wait_s(np.diff(arrival_s[rows]))
    delay_s = arrival_s[rows] - positions[rows] / rate_hz
    window = max(1, round(max(_CATCH_UP_S, longest_s) * rate_hz))
    pauses, previous = {}, 0
    for index in (np.flatnonzero(np.diff(delay_s) > longest_s) + 1).tolist():
        # After a mere stall, the delayed samples catch up.
        before_s = delay_s[max(previous, index - window) : index].min()
        if (pause_s := delay_s[index : index + window].min() - before_s) > _LONGEST_BURST_S:
            pauses[int(rows[index])], previous = float(pause_s), index
    return pauses
