"""Time from a clock column."""

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading.current_file import Ints, Job, Mask, on_lines
from myosynth.recordings.reading_hints import TimeUnit

TICKS_PER_S = {TimeUnit.S: 1, TimeUnit.MS: 1000, TimeUnit.US: 1_000_000}

_PLAUSIBLE_HZ = (3, 12_000)  # for a sketch that prints its samples
_WRAPS = (2**16, 2**30, 2**32)  # an Arduino's int, MicroPython's ticks, and micros()
_RESTART_PAUSE_S = 1.0


def typical_step(ticks: Floats) -> float:
    """Leaving out pauses and restarts. A mean, since a coarse clock's steps alternate."""
    steps = np.diff(ticks)
    if not (steps > 0).any():
        return 0.0
    return float(steps[(steps >= 0) & (steps <= 5 * np.median(steps[steps > 0]))].mean())


def looks_like_clock(values: Floats) -> bool:
    """It rises in even steps, which no signal does for long."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 3 or np.mean(steps > 0) < 0.75 or np.sum(steps < 0) > 1 + 0.002 * len(steps):
        return False
    step = np.median(steps)
    return bool(np.mean(np.abs(steps - step) <= 0.5 * step) >= 0.7)


def only_rises(values: Floats) -> bool:
    """A looser test, which a coarse or uneven clock passes too."""
    steps = np.diff(values[:10_000])
    return len(steps) >= 20 and bool(np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > 0.1)


def looks_like_counter(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) >= 8 and bool(np.mean(steps == 1) >= 0.9)


def fitting_units(ticks: Floats, rate_hz: float | None) -> list[TimeUnit]:
    """The units that give about this rate, or else any plausible one."""
    low_hz, high_hz = (0.8 * rate_hz, 1.25 * rate_hz) if rate_hz else _PLAUSIBLE_HZ
    step = typical_step(ticks)
    return [unit for unit, each in TICKS_PER_S.items() if low_hz * step <= each <= high_hz * step]


def unwrapped(ticks: Floats) -> Floats:
    steps, step = np.diff(ticks), typical_step(ticks)
    added = np.zeros(len(ticks))
    for wrap in _WRAPS:
        added[1:][(steps < -wrap / 2) & (steps + wrap > 0) & (steps + wrap < 10 * step)] = wrap
    return ticks + np.cumsum(added)


def rising_time_s(
    time_s: Floats, lines: Ints, text_lines: Ints, title: str, job: Job
) -> tuple[Floats, Mask]:
    """The times, with a new take wherever the clock starts again, and the rows to keep."""
    kept = np.ones(len(time_s), bool)
    steps_s = np.diff(time_s)
    if not (faults := np.flatnonzero(steps_s <= 0)).size:
        return time_s, kept
    after_text = np.diff(np.searchsorted(text_lines, lines))[faults] > 0
    is_restart = after_text & (steps_s[faults] < 0)
    if is_restart.any():
        job.warn(
            f"the board restarts before {on_lines(lines[faults[is_restart] + 1])}: a new take."
        )
    if (wrong := faults[~is_restart]).size:
        advice = " If the clock is too coarse, give --time-column none and --rate."
        job.damage(lines[wrong + 1], f"{title} repeats or goes back", advice)

    # One wrong time is dropped, where its neighbours agree with each other.
    padded_s = np.concatenate(([-np.inf], time_s, [np.inf]))
    is_dip = padded_s[wrong + 3] > time_s[wrong]
    is_spike = ~is_dip & (time_s[wrong + 1] > padded_s[wrong]) & (steps_s[wrong] < 0) & (wrong > 0)
    kept[wrong[is_dip | (steps_s[wrong] == 0)] + 1] = False
    kept[wrong[is_spike]] = False
    job.check_samples(int(kept.sum()))

    steps_s = np.diff(time_s[kept])
    pause_s = max(_RESTART_PAUSE_S, 10 * typical_step(time_s))
    shifted_s = time_s.copy()
    shifted_s[np.flatnonzero(kept)[1:]] += np.cumsum(np.where(steps_s <= 0, pause_s - steps_s, 0))
    return shifted_s, kept
