"""Our own CSV, serial captures and plain tables: what each column is for."""

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading import arrivals, cells, clocks, counters
from myosynth.recordings.reading.current_file import Job, Mask, listed, plain
from myosynth.recordings.reading.layout import NOTE_PLAYER_SEPARATOR, chosen_column
from myosynth.recordings.reading.table import Table
from myosynth.recordings.reading_hints import TimeUnit
from myosynth.recordings.recording import Recording

_NOTE_PLAYER_UNITS = {"emg": "mV", "theta": "deg", "psi": "deg", "phi": "deg", "command": "flag"}
_TOTALS = ("total", "sum", "mean", "average")
_SHORTEST_MEASURED_S = 1.0
_HIGHEST_CLASS = 31
_SHORTEST_CLASS_ROWS = 10


def read(table: Table, job: Job) -> tuple[str, Recording]:
    layout = table.layout
    names, used = layout.names, _filled_columns(table, job)
    given = [name for name in names if name]
    if repeated := sorted({name for name in given if given.count(name) > 1}):
        raise job.error(f"repeats the column name {listed(repeated)}. Give each column its own.")
    is_note_player = layout.separator == NOTE_PLAYER_SEPARATOR and len(names) == 5
    units = _NOTE_PLAYER_UNITS if is_note_player and not given else {}
    names = list(units) or names

    sound = table.sound_rows(used, job)
    if _ends_with_total(table):
        job.warn(f"left out line {table.lines[-1]}, which is a spreadsheet's total.")
        sound[-1] = False
        job.check_samples(int(sound.sum()))
    counter = _find_counter(table, names, used, job)
    clock = _find_clock(table, names, [i for i in used if i != counter], job)
    if clock is None and counter is not None and job.hints.time_unit and not names[counter]:
        clock, counter = counter, None
    used = _without_spare_clocks(table, [i for i in used if i not in (clock, counter)], job)

    if clock is None:
        time_s, is_new, rate_hz = _time_from_rate(table, counter, sound, job)
    else:
        time_s, is_new, rate_hz = *_time_from_clock(table, clock, sound, job), None
    kept = sound.copy()
    kept[sound] = is_new
    job.check_samples(int(kept.sum()))

    labels = table.words(layout.label, kept, job)
    if clock is None and not any(names) and _starts_with_classes(table, used, job):
        job.warn("took column 1 as labels. If it is a signal, give --label-column none.")
        values, codes = np.unique(table.values(used.pop(0), kept), return_inverse=True)
        labels = job.words([f"{value:g}" for value in values], codes)
    columns = {}
    for place, index in enumerate(used, 1):
        name = names[index] or (f"ch{place}" if f"ch{place}" not in names else layout.title(index))
        columns[name] = table.values(index, kept)
    if not columns:
        raise job.error("has no signal columns. A recording has a header like time_s,flexor,label.")

    signals, acceleration_g, rotation_dps = job.split_axes(columns)
    trials = table.words(layout.trial, kept, job)
    return _format_name(table, is_note_player, clock), Recording(
        job.name,
        time_s[is_new],
        signals,
        acceleration_g,
        labels,
        trials,
        rate_hz,
        units,
        rotation_dps,
    )


def _format_name(table: Table, is_note_player: bool, clock: int | None) -> str:
    if table.layout.is_ours:
        return "myosynth CSV"
    if dialect := "note player" if is_note_player else table.layout.dialect:
        return f"serial capture, {dialect}"
    has_time = clock is not None or table.arrival_s is not None or table.layout.stamps
    return "serial capture" if has_time else "table with no clock"


def _filled_columns(table: Table, job: Job) -> list[int]:
    filled = []
    for index in table.layout.numeric:
        title = table.layout.title(index)
        if np.isfinite(table.columns[index]).any():
            filled.append(index)
        elif cell := table.first_bad_cells.get(index):
            job.damage(table.lines[:1], f"{title} is {cell[:40]!r}, and no line has a number there")
        elif table.layout.names[index] or index < len(table.columns) - 1:
            job.warn(f"left out {title}, which is empty on every line.")
    return filled


def _ends_with_total(table: Table) -> bool:
    if (label := table.layout.label) is None or table.is_garbled[-1]:
        return False
    before, last = table.columns[label][-2:]
    return bool(before != last) and plain(table.vocabularies[label][int(last)]) in _TOTALS


def _find_counter(table: Table, names: list[str], used: list[int], job: Job) -> int | None:
    if table.layout.is_ours:
        used = [index for index in used if not names[index]]
    if job.hints.time_column:
        clock = chosen_column(names, job.hints.time_column, "--time-column", job)
        used = [index for index in used if index != clock]
    for index in used:
        if cells.is_counter_name(names[index]):
            return index
        could_count = names[index] in ("", "sample", "n") and len(table.layout.numeric) > 1
        if could_count and clocks.looks_like_counter(table.columns[index]):
            if not job.hints.time_unit:
                job.warn(f"took {table.layout.title(index)} as a sample counter, not a signal.")
            return index
    return None


def _find_clock(table: Table, names: list[str], used: list[int], job: Job) -> int | None:
    if job.hints.time_column:
        clock = chosen_column(names, job.hints.time_column, "--time-column", job)
        if clock is not None and clock not in used:
            raise job.error(f"has no numbers in {table.layout.title(clock)}. Check --time-column.")
        return clock
    found = [index for index in used if names[index] == "time_s"] or [
        index for index in used if cells.is_clock_name(names[index])
    ]
    if not found:
        found = [index for index in used if _ticks(table, index)]
        if (rate_hz := job.hints.rate_hz) and not job.hints.time_unit:
            found = [i for i in found if clocks.fitting_units(table.columns[i], rate_hz)]
    if len(found) > 1:
        titles = listed([table.layout.title(index) for index in found])
        raise job.error(
            f"could have its clock in any of {titles}. Choose with --time-column, or give --rate "
            "and --time-column none."
        )
    if found and names[found[0]] and not cells.is_clock_name(names[found[0]]):
        job.warn(f"took {names[found[0]]} as the clock. If it is not, give --time-column none.")
    return found[0] if found else None


def _ticks(table: Table, index: int) -> bool:
    """A column with a name that we do not know needs more proof than one with none."""
    values = table.columns[index]
    is_doubtful = table.layout.label == 0 or not clocks.only_rises(values)
    if table.layout.names[index] and (is_doubtful or clocks.looks_like_counter(values)):
        return False
    return clocks.looks_like_clock(values)


def _without_spare_clocks(table: Table, used: list[int], job: Job) -> list[int]:
    signals = []
    for index in used:
        title = table.layout.title(index)
        if cells.is_clock_name(table.layout.names[index]):
            job.warn(f"left out {title}, which is named as a clock. Rename it if it is a signal.")
            continue
        if clocks.only_rises(table.columns[index]):
            job.warn(f"took {title} as a signal, but it only rises. --time-column names a clock.")
        signals.append(index)
    return signals


def _arrival_s(table: Table, sound: Mask) -> Floats | None:
    stamps = table.layout.stamps
    of_day_s = table.columns[stamps[0]] if stamps else table.arrival_s
    return None if of_day_s is None else arrivals.past_midnight(of_day_s[sound])


def _time_from_clock(table: Table, clock: int, sound: Mask, job: Job) -> tuple[Floats, Mask]:
    ticks, title = table.values(clock, sound), table.layout.title(clock)
    stated = cells.unit_in_name(table.layout.names[clock])
    unit = TimeUnit.S if title == "time_s" else job.hints.time_unit or stated
    if unit is None:
        seen_hz = arrivals.measured_rate_hz(np.flatnonzero(sound), _arrival_s(table, sound))
        units = clocks.fitting_units(ticks, job.hints.rate_hz or seen_hz) or clocks.fitting_units(
            ticks, None
        )
        if len(units) != 1:
            raise job.error(
                f"does not say what {title} counts, and its step of "
                f"{clocks.typical_step(ticks):.4g} does not settle it. Give --time-unit s, ms or "
                "us, or --time-column none and --rate."
            )
        unit = units[0]
    if stated is not TimeUnit.S or unit is not TimeUnit.S:
        ticks = (clocks.unwrapped(ticks) - ticks[0]) / clocks.TICKS_PER_S[unit]
    text_lines = table.text_lines[:0] if table.layout.is_ours else table.text_lines
    return clocks.rising_time_s(ticks, table.lines[sound], text_lines, title, job)


def _time_from_rate(
    table: Table, counter: int | None, sound: Mask, job: Job
) -> tuple[Floats, Mask, float]:
    rows, arrival_s = np.flatnonzero(sound), _arrival_s(table, sound)
    count = counters.Count(np.diff(rows))
    if counter is not None:
        count = counters.count_samples(table.values(counter, sound), rows, job)
    rate_hz = job.hints.rate_hz
    seen_hz = arrivals.measured_rate_hz(count.positions, arrival_s, _SHORTEST_MEASURED_S)
    if seen_hz and not rate_hz:
        rate_hz = arrivals.announced_rate_hz(seen_hz, job)
    if not rate_hz:
        other = "name the clock with --time-column"
        if counter is not None:
            other = f"--time-unit ms if column {counter + 1} counts milliseconds"
            other += f" (with --time-column {counter + 1})" * bool(table.layout.names[counter])
        raise job.error(
            f"has no time_s column or other clock. Give its sample rate with --rate HZ, or {other}."
        )
    return *counters.counted_time_s(count, rate_hz, arrival_s, table.lines[sound], job), rate_hz


def _starts_with_classes(table: Table, used: list[int], job: Job) -> bool:
    """Small whole numbers that each last a while, ahead of other columns."""
    if job.hints.label_column or table.layout.label is not None or len(used) < 2 or used[0]:
        return False
    values = table.columns[0][np.isfinite(table.columns[0])]
    changes = np.count_nonzero(np.diff(values))
    is_small = np.isin(values, np.arange(_HIGHEST_CLASS + 1)).all()
    return bool(is_small and 0 < changes < len(values) / _SHORTEST_CLASS_ROWS)
