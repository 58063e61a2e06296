"""What OpenBCI GUI and BrainFlow files share: a counter, channels, and stamps in bursts."""

from dataclasses import dataclass, replace

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading import arrivals, counters
from myosynth.recordings.reading.current_file import Job, Words
from myosynth.recordings.reading.table import Table
from myosynth.recordings.recording import Recording

_HIGHEST_G = 16
_RATE_TOLERANCE = 0.15
_D17_AFTER_CHANNELS = 7  # past three axes, the packet's end byte, and D11 to D13


@dataclass(frozen=True)
class Columns:
    """Where a board keeps what."""

    channels: range
    axes: range | None = None
    button: int | None = None
    marker: int | None = None
    counter: int = 0
    unit: str = "uV"

    @classmethod
    def usual(cls, channels: int, has_button: bool = False) -> "Columns":
        end = 1 + channels
        button = end + _D17_AFTER_CHANNELS if has_button else None
        return cls(range(1, end), range(end, end + 3), button)


def read_board(
    table: Table,
    columns: Columns,
    arrival_s: Floats | None,
    stated_hz: float | None,
    possible_hz: tuple[float, ...],
    job: Job,
) -> Recording:
    table = _without_blank_start(table)
    sound = table.sound_rows([columns.counter, *columns.channels], job)
    arrival_s = None if arrival_s is None else arrival_s[sound]
    counter = table.values(columns.counter, sound)
    count = counters.count_samples(counter, np.flatnonzero(sound), job)
    seen_hz = arrivals.measured_rate_hz(count.positions, arrival_s)
    rate_hz = job.hints.rate_hz or stated_hz or _rate_from_stamps(seen_hz, possible_hz, job)
    if stated_hz and rate_hz != stated_hz:
        job.warn(f"used --rate {rate_hz:g}, though its header says {stated_hz:g} Hz.")
    elif seen_hz and len(counter) > 4 * rate_hz and abs(seen_hz / rate_hz - 1) > _RATE_TOLERANCE:
        job.warn(f"read at {rate_hz:g} Hz, but its time stamps show {seen_hz:.3g}. Check --rate.")

    time_s, is_new = counters.counted_time_s(count, rate_hz, arrival_s, table.lines[sound], job)
    kept = sound.copy()
    kept[sound] = is_new
    signals = {
        f"ch{place}": table.values(index, kept) for place, index in enumerate(columns.channels, 1)
    }
    labels = table.words(table.layout.label, kept, job)
    if labels is None and columns.marker is not None:
        labels = job.event_labels(table.values(columns.marker, kept))
    return Recording(
        job.name,
        time_s[is_new],
        signals,
        _held(np.array([table.values(i, kept) for i in columns.axes])) if columns.axes else None,
        labels,
        None if columns.button is None else _presses(table.values(columns.button, kept), job),
        rate_hz,
        dict.fromkeys(signals, columns.unit),
    )


def _without_blank_start(table: Table) -> Table:
    """The GUI may write a row of zeros, with no time stamp, where the column names belong."""
    has_stamps = bool(table.layout.stamps) or any(each[1] > 1e9 for each in table.columns[-3:])
    if not has_stamps or any(table.columns[index][0] for index in table.layout.numeric):
        return table
    if any(np.isfinite(table.columns[index][0]) for index in table.layout.stamps):
        return table
    is_garbled = table.is_garbled.copy()
    is_garbled[0] = True
    return replace(table, is_garbled=is_garbled)


def _rate_from_stamps(seen_hz: float | None, possible_hz: tuple[float, ...], job: Job) -> float:
    if seen_hz and not possible_hz:
        return arrivals.announced_rate_hz(seen_hz, job)
    if seen_hz:
        error, rate_hz = min((abs(seen_hz / each - 1), each) for each in possible_hz)
        if error < 2 * _RATE_TOLERANCE:  # a board's rates are an octave apart
            return rate_hz
    usual = f" This board usually runs at {possible_hz[0]:g} Hz." if possible_hz else ""
    raise job.error(f"states no rate, and its time stamps do not settle it. Give --rate HZ.{usual}")


def _held(axes: Floats) -> Floats | None:
    """The accelerometer is slower than the channels, and the rows between its readings are 0."""
    is_reading = np.isfinite(axes).all(axis=0) & axes.any(axis=0)
    readings = axes[:, is_reading]
    if not readings.size or np.abs(readings).max() > _HIGHEST_G:  # older files put pins here too
        return None
    return readings[:, np.maximum(np.cumsum(is_reading) - 1, 0)]


def _presses(button: Floats, job: Job) -> Words | None:
    """Outside digital mode the column holds other bytes, which are no button."""
    if not np.isin(button[np.isfinite(button)], (0, 1)).all():
        return None
    is_down = button == 1
    presses = np.cumsum(np.diff(is_down, prepend=False) & is_down)
    return job.words(["", *map(str, range(1, presses[-1] + 1))], presses * is_down)
