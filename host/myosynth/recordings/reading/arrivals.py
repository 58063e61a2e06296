"""A computer's time stamps. They come in bursts, so they show a rate and a pause but no more."""

import math

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading.current_file import Ints, Job, on_lines

TINY_TAKE_S = 0.1
TINY_TAKE_ROWS = 32
LONGEST_BURST_S = 0.6
READING_A_ROW_S = 0.0004  # within a burst, a computer takes less

_DAY_S = 86_400
_CATCH_UP_S = 3.0
_USUAL_HZ = np.outer((1, 2, 4, 8), (10, 25, 30, 32, 100, 125, 128, 250, 256, 1000, 1024)).ravel()
_MOST_ROUNDING = 0.01
_ROUNDS = 3
_PARTS = 12
_FITTED_ROWS = 32  # of each stretch between pauses, in as many stretches
_RAREST_BURST_S = 6.0


def past_midnight(of_day_s: Floats) -> Floats:
    """Times of day, counted on from the first day."""
    known = np.isfinite(of_day_s)
    elapsed_s = of_day_s.copy()
    elapsed_s[known] = np.unwrap(of_day_s[known], period=_DAY_S)
    return elapsed_s


def longest_wait_s(steps_s: Floats) -> float:
    """A longer step is a gap, unless the samples catch up."""
    if not steps_s.size:
        return LONGEST_BURST_S
    is_long, usual_s = steps_s > LONGEST_BURST_S, float(np.median(steps_s))
    if count := is_long.sum():
        wait_s, busy_s = float(np.median(steps_s[is_long])), steps_s[~is_long].clip(0).sum()
        is_brief = busy_s < min(0.05 * count * wait_s, READING_A_ROW_S * len(steps_s))
        are_rare_bursts = count > 1 and is_brief and wait_s <= _RAREST_BURST_S
        if not busy_s or usual_s > LONGEST_BURST_S or are_rare_bursts:  # or rounded, or slow
            return 2.5 * wait_s
    is_steady = steps_s.min() > usual_s / 3 and usual_s > 2 * READING_A_ROW_S
    if is_steady and np.mean(steps_s > 5 * usual_s) < 1 / TINY_TAKE_ROWS:
        return min(max(10 * usual_s, TINY_TAKE_S), LONGEST_BURST_S)
    return LONGEST_BURST_S


def mended(arrival_s: Floats, lines: Ints, job: Job) -> Floats:
    """Without lone wild stamps, and with a pause wherever the clock was set back."""
    arrival_s, rows = arrival_s.copy(), np.flatnonzero(np.isfinite(arrival_s))
    steps_s = np.diff(arrival_s[rows])
    longest_s = longest_wait_s(steps_s)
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
    is_running = np.abs(steps_s) <= longest_wait_s(steps_s)
    backs = np.flatnonzero(~is_running & (steps_s < 0)) + 1
    if (seconds := steps_s[is_running].sum()) <= 0 or not samples[is_running].any():
        return None
    rate_hz, doubt = float(samples[is_running].sum() / seconds), 0.0
    ends = np.flatnonzero(steps_s > 0.5 / rate_hz)  # the last of a burst has waited least
    if not is_running.all():
        rate_hz = min(rate_hz, _unhurried_rate_hz(samples[is_running], steps_s[is_running]))
    for _ in range(_ROUNDS):  # the pauses depend on the rate, and the rate on the pauses
        starts = sorted([*pauses_s(positions, arrival_s, rate_hz), *backs])
        stretches = sorted(np.split(ends, np.searchsorted(ends, starts)), key=len)[-_FITTED_ROWS:]
        fits = [
            _spans(positions[rows], arrival_s[rows], rate_hz) for rows in stretches if rows.size
        ]
        counted, elapsed_s = np.concatenate([np.empty((2, 0)), *fits], axis=1)
        if not counted.size:
            return None
        # The median slope, where long spans count for more. A backlog spoils only a few.
        order = np.argsort(periods_s := elapsed_s / counted)
        middle = order[np.searchsorted(np.cumsum(counted[order]), counted.sum() / 2)]
        if periods_s[middle] <= 0:
            return None
        rate_hz = float(1 / periods_s[middle])
        doubt = 3 * np.median(np.abs(elapsed_s * rate_hz - counted)) / counted.max()

    # A usual rate is likelier than an odd one, where the stamps cannot tell them apart.
    usual_hz = float(_USUAL_HZ[np.abs(_USUAL_HZ - rate_hz).argmin()])
    return usual_hz if abs(usual_hz / rate_hz - 1) < min(doubt, _MOST_ROUNDING) else rate_hz


def _unhurried_rate_hz(samples: Ints, steps_s: Floats) -> float:
    """That of the slower parts of a file. In the others, a stall's backlog may be draining."""
    starts = np.arange(0, len(samples), math.ceil(len(samples) / _PARTS))
    counted, elapsed_s = np.add.reduceat(samples, starts), np.add.reduceat(steps_s, starts)
    is_usable = (counted > 0) & (elapsed_s > 0)
    rates_hz = counted[is_usable] / elapsed_s[is_usable]
    return float(np.quantile(rates_hz, 0.25)) if rates_hz.size else math.inf


def _spans(positions: Ints, arrival_s: Floats, rate_hz: float) -> Floats:
    """Samples and seconds between pairs of rows, each the least delayed of its neighbours."""
    delay_s = arrival_s - positions / rate_hz
    groups = np.array_split(np.arange(len(positions)), min(len(positions), _FITTED_ROWS))
    rows = np.array([group[delay_s[group].argmin()] for group in groups])
    first, second = rows[np.array(np.triu_indices(len(rows), 1))]
    spans = np.array([positions[second] - positions[first], arrival_s[second] - arrival_s[first]])
    return spans[:, spans[0] > 0]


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
    longest_s = longest_wait_s(np.diff(arrival_s[rows]))
    delay_s = arrival_s[rows] - positions[rows] / rate_hz
    window = max(1, round(max(_CATCH_UP_S, longest_s) * rate_hz))
    pauses, previous = {}, 0
    for index in (np.flatnonzero(np.diff(delay_s) > longest_s) + 1).tolist():
        # After a mere stall, the delayed samples catch up.
        before_s = delay_s[max(previous, index - window) : index].min()
        pause_s = delay_s[index : index + window].min() - before_s
        if pause_s > min(longest_s, LONGEST_BURST_S):
            pauses[int(rows[index])], previous = float(pause_s), index
    return pauses
