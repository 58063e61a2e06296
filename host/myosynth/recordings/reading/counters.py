"""Time from a rate and a sample counter."""

from dataclasses import dataclass

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading import arrivals
from myosynth.recordings.reading.current_file import Ints, Job, Mask, on_lines

_BYTE_CYCLE = 256
_GANGLION_PACKETS = 100
_CYCLE_TOLERANCE_S = 0.15


@dataclass(frozen=True)
class Count:
    steps: Ints  # samples from each row to the next; 1 where none is lost
    cycle: int | None = None  # samples until the counter comes round

    @property
    def positions(self) -> Ints:
        return np.concatenate(([0], np.cumsum(self.steps)))


def count_samples(counter: Floats, rows: Ints, job: Job) -> Count:
    """`rows` number the file's samples, and stand in for a counter that does not count."""
    numbers = np.rint(counter.clip(0, 2**40)).astype(int)
    steps = np.diff(numbers)
    if 0.35 < np.mean(steps == 0) < 0.65 and numbers.max() <= 2 * _GANGLION_PACKETS:
        count = _count_pairs(numbers)
    else:
        # With a Daisy, two packets make a sample.
        stride = 2 if np.mean(steps == 2) > 0.5 and not (steps % 2).any() else 1
        top = int(numbers.max())
        if top >= _BYTE_CYCLE and np.sum(steps == -np.ptp(numbers)) == 0:
            count = Count(np.where(steps < 0, 1, steps // stride))
        else:
            cycle = _cycle(numbers, stride) // stride
            count = Count(steps // stride % cycle, cycle)
    if np.mean(count.steps == 1) < 0.5:
        job.warn("its sample counter does not count, so lost samples cannot be found.")
        return Count(np.diff(rows))
    return count


def _cycle(numbers: Ints, stride: int) -> int:
    """A byte's, unless the counter is seen to turn elsewhere, as a BITalino's does at 15."""
    low, top = int(numbers.min()), int(numbers.max())
    turns = np.sum(np.diff(numbers) == low - top)
    is_known_top = top in (15, 100, 199, 200) or top >= _BYTE_CYCLE
    return top - low + stride if low <= 1 and turns >= 2 - is_known_top else _BYTE_CYCLE


def _count_pairs(numbers: Ints) -> Count:
    """A Ganglion sends two samples a packet, numbered 100 higher when the accelerometer is off.

    Firmware 2 sends a lone sample 0 and then packets 1 to 100; firmware 3, packets 0 to 99.
    """
    is_second = np.concatenate(([numbers[0] != numbers[1]], np.diff(numbers) == 0))
    is_zero = numbers == 0
    has_lone_zero = (
        is_zero.any()
        and not (is_zero & is_second)[1:].any()
        and (is_zero[1:].any() or not (numbers == _GANGLION_PACKETS - 1).any())
    )
    if has_lone_zero or numbers.max() == 2 * _GANGLION_PACKETS:
        packets = (numbers - 1) % _GANGLION_PACKETS
        places, cycle = np.where(is_zero, 0, 2 * packets + 1 + is_second), 201
    else:
        places, cycle = 2 * (numbers % _GANGLION_PACKETS) + is_second, 200
    return Count(np.diff(places) % cycle, cycle)


def counted_time_s(
    count: Count, rate_hz: float, arrival_s: Floats | None, lines: Ints, job: Job
) -> tuple[Floats, Mask]:
    """Each row's time, and whether it is a new sample. Reports gaps and repeats."""
    steps = count.steps.copy()
    for row, pause_s in arrivals.pauses_s(count.positions, arrival_s, rate_hz).items():
        lost = round(min(pause_s * rate_hz, 2**40))
        if count.cycle:  # a counter cannot show the loss of whole cycles
            whole = round(lost / count.cycle) * count.cycle
            lost = whole if abs(whole - lost) < _CYCLE_TOLERANCE_S * rate_hz else lost
        steps[row - 1] += lost
    if (gaps := np.flatnonzero(steps > 1)).size:
        missing = int((steps[gaps] - 1).sum())
        job.warn(
            f"{missing} sample{'s are' if missing > 1 else ' is'} missing, "
            f"in a gap before {on_lines(lines[gaps + 1])}."
        )
    if (repeats := np.flatnonzero(steps == 0)).size:
        job.warn(f"left out {on_lines(lines[repeats + 1])}, where the sample counter repeats.")
    return Count(steps).positions / rate_hz, np.concatenate(([True], steps > 0))
