"""A computer's time stamps. They come in bursts, so they show a rate and a pause but no more."""

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading.current_file import Ints, Job

_DAY_S = 86_400
_LONGEST_BURST_S = 0.6
_CATCH_UP_S = 3.0
_FEWEST_BURSTS = 2


def past_midnight(of_day_s: Floats) -> Floats:
    """Times of day, counted on from the first day."""
    known = np.isfinite(of_day_s)
    elapsed_s = of_day_s.copy()
    elapsed_s[known] = np.unwrap(of_day_s[known], period=_DAY_S)
    return elapsed_s


def measured_rate_hz(
    positions: Ints, arrival_s: Floats | None, shortest_s: float = 0
) -> float | None:
    """Samples a second between pauses. None where the stamps are too few or too coarse."""
    if arrival_s is None:
        return None
    known = np.isfinite(arrival_s)
    positions, arrival_s = positions[known], arrival_s[known]
    # The last sample of a burst has waited least.
    ends = np.flatnonzero(np.diff(arrival_s))
    if len(ends) < _FEWEST_BURSTS:
        return None
    steps_s, samples = np.diff(arrival_s[ends]), np.diff(positions[ends])
    running = np.abs(steps_s) < max(2 * _LONGEST_BURST_S, 5 * float(np.median(steps_s)))
    seconds = steps_s[running].sum()
    is_bursty = len(ends) < len(arrival_s) - 1
    return float(samples[running].sum() / seconds) if seconds > shortest_s * is_bursty else None


def announced_rate_hz(measured_hz: float, job: Job) -> float:
    rate_hz = float(f"{measured_hz:.4g}")
    job.warn(f"measured {rate_hz:g} Hz from the computer's time stamps. --rate sets it exactly.")
    return rate_hz


def pauses_s(positions: Ints, arrival_s: Floats | None, rate_hz: float) -> dict[int, float]:
    """Time that passed before a row, beyond what its position says."""
    if arrival_s is None:
        return {}
    rows = np.flatnonzero(np.isfinite(arrival_s))
    steps_s = np.diff(arrival_s[rows])
    if not steps_s.any() or np.median(steps_s[steps_s != 0]) > max(1, 2 / rate_hz):
        return {}  # a spreadsheet has rounded the stamps
    delay_s = arrival_s[rows] - positions[rows] / rate_hz
    window = max(1, round(_CATCH_UP_S * rate_hz))
    pauses, previous = {}, 0
    for index in (np.flatnonzero(np.diff(delay_s) > _LONGEST_BURST_S) + 1).tolist():
        # After a mere stall, the delayed samples catch up.
        before_s = delay_s[max(previous, index - window) : index].min()
        if (pause_s := delay_s[index : index + window].min() - before_s) > _LONGEST_BURST_S:
            pauses[int(rows[index])], previous = float(pause_s), index
    return pauses
