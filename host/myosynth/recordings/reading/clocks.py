"""Time from a clock column."""

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading.arrivals import TINY_TAKE_ROWS
from myosynth.recordings.reading.bunching import MANY_WAITS
from myosynth.recordings.reading.current_file import Ints, Job, Mask, on_lines
from myosynth.recordings.reading_hints import TimeUnit

TICKS_PER_S = {TimeUnit.S: 1, TimeUnit.MS: 1000, TimeUnit.US: 10**6, TimeUnit.NS: 10**9}
UNIX_S = (1e9, 4e9)  # 2001 to 2096
PLAUSIBLE_HZ = (3, 12_000)  # for a sketch that prints its samples

_WRAPS = (2**16, 2**30, 2**32)  # an Arduino's int, MicroPython's ticks, and micros()
_RESTART_PAUSE_S = 1.0
_SLOWEST_STAMPS_S = 2


def typical_step(ticks: Floats) -> float:
    """Leaving out pauses and restarts. A mean, since a coarse clock's steps alternate."""
    steps = np.diff(ticks)
    if not (steps > 0).any():
        return 0.0
    is_wait = steps > 5 * np.median(steps[steps > 0])
    if is_wait.sum() >= max(MANY_WAITS, len(steps) / TINY_TAKE_ROWS):  # bursts: the waits count
        lag = min(len(steps) // 2, 100)
        return float(np.nanmedian(ticks[lag:] - ticks[:-lag]) / lag)
    return float(steps[(steps >= 0) & ~is_wait].mean())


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


def unix_unit(values: Floats) -> TimeUnit | None:
    """What a column of dates since 1970 counts. micros() gets as high, but far faster."""
    ticks = values[:1000][np.isfinite(values[:1000])]
    if len(ticks) < 2 or ticks[-1] <= ticks[0]:
        return None
    middle, step = np.median(ticks), np.median(np.abs(np.diff(ticks)))
    for unit, each in TICKS_PER_S.items():
        if UNIX_S[0] < middle / each < UNIX_S[1] and step / each <= _SLOWEST_STAMPS_S:
            return unit
    return None


def fitting_units(ticks: Floats, rate_hz: float | None) -> list[TimeUnit]:
    """The units that give about this rate, or else any plausible one."""
    if unit := unix_unit(ticks):
        return [unit]
    low_hz, high_hz = (0.8 * rate_hz, 1.25 * rate_hz) if rate_hz else PLAUSIBLE_HZ
    step = typical_step(ticks)
    units = [unit for unit, each in TICKS_PER_S.items() if low_hz * step <= each <= high_hz * step]
    # No sketch counts nanoseconds, and a phone's count is soon past any sketch's.
    is_phones = len(units) == 1 and np.nanmax(ticks) > _WRAPS[-1]
    return [unit for unit in units if unit is not TimeUnit.NS or is_phones]


def likely_unit(ticks: Floats, rate_hz: float | None, title: str, job: Job) -> TimeUnit:
    units = fitting_units(ticks, rate_hz) or fitting_units(ticks, None)
    if not units and only_rises(ticks):  # long bursts hide the rate from single steps
        units = fitting_units(ticks := np.linspace(ticks[0], ticks[-1], len(ticks)), None)
    if len(units) == 1:
        return units[0]
    if (step := typical_step(ticks)) <= 0:
        raise job.error(f"has no clock: {title} never rises. Give --time-column none --rate HZ.")
    choices = [f"{unit} for {TICKS_PER_S[unit] / step:.4g} Hz" for unit in units or TICKS_PER_S]
    raise job.error(
        f"does not say what {title} counts, and its step of {step:.4g} does not settle it. "
        f"Give --time-unit {', or '.join(choices)}."
    )


def unwrapped(ticks: Floats) -> Floats:
    steps, step = np.diff(ticks), typical_step(ticks)
    added = np.zeros(len(ticks))
    for wrap in _WRAPS:
        added[1:][(steps < -wrap / 2) & (steps + wrap > 0) & (steps + wrap < 10 * step)] = wrap
    return ticks + np.cumsum(added)


def rising_time_s(
    time_s: Floats, lines: Ints, follows_text: Mask, title: str, job: Job
) -> tuple[Floats, Mask]:
    """The times, with a new take wherever the clock starts again, and the rows to keep."""
    kept = np.ones(len(time_s), bool)
    steps_s = np.diff(time_s)
    if not (faults := np.flatnonzero(steps_s <= 0)).size:
        return time_s, kept
    is_restart = follows_text[faults] & (steps_s[faults] < 0)
    if is_restart.any():
        job.warn(
            f"the clock restarts before {on_lines(lines[faults[is_restart] + 1])}: a new take."
        )

    # Of two rows out of order, the wrong one is that without which its neighbours agree.
    wrong, step_s = faults[~is_restart], typical_step(time_s)
    padded_s = np.concatenate(([time_s[1] - 2 * step_s], time_s, [time_s[-2] + 2 * step_s]))
    before_s, first_s, second_s, after_s = (padded_s[wrong + place] for place in range(4))
    is_dip, is_spike = after_s > first_s, (second_s > before_s) & (second_s < first_s)
    is_spike &= ~is_dip | (first_s - before_s > np.abs(after_s - second_s) + step_s / 2)
    is_spike |= (wrong == len(time_s) - 2) & (second_s > before_s) & (second_s < first_s)
    blamed = wrong + ~is_spike
    if wrong.size:
        job.damage(lines[blamed], f"{title} jumps, repeats or goes back", len(lines))
    kept[blamed[is_spike | is_dip | (second_s == first_s)]] = False
    job.check_samples(int(kept.sum()))

    steps_s = np.diff(time_s[kept])
    pause_s = max(_RESTART_PAUSE_S, 10 * step_s)
    shifted_s = time_s.copy()
    shifted_s[np.flatnonzero(kept)[1:]] += np.cumsum(np.where(steps_s <= 0, pause_s - steps_s, 0))
    return shifted_s, kept
