"""Our own CSV, serial captures and plain tables: what each column is for."""

from dataclasses import replace

import numpy as np

from myosynth.recordings.reading import cells, clocks, headers, motion, ragged, timing
from myosynth.recordings.reading.current_file import Job, listed, plain
from myosynth.recordings.reading.labels import Event, spread
from myosynth.recordings.reading.layout import NOTE_PLAYER_SEPARATOR
from myosynth.recordings.reading.table import Table
from myosynth.recordings.recording import Recording

_NOTE_PLAYER_UNITS = {"emg": "mV", "theta": "deg", "psi": "deg", "phi": "deg", "command": "flag"}
_TOTALS = ("total", "sum", "mean", "average")
_HIGHEST_CLASS = 31
_SHORTEST_CLASS_ROWS = 10
_PIN_STATES = 16
_MARKER_CODES = 256


def read(table: Table, job: Job) -> tuple[str, Recording]:
    if table.layout.header.is_ragged:
        table = ragged.aligned(table, job)
    table = _without_analog_marker(table, job)
    layout = table.layout
    if ignored := listed([layout.title(index) for index in layout.ignored]):
        job.warn(f"left out the text or markers in {ignored}. --label-column chooses the labels.")
    names, used = layout.names, _without_pins(table, _filled_columns(table, job), job)
    given = [name for index, name in enumerate(names) if name and index not in layout.spare]
    if repeated := sorted({name for name in given if given.count(name) > 1}):
        raise job.error(f"repeats the column name {listed(repeated)}. Give each column its own.")
    is_note_player = layout.separator == NOTE_PLAYER_SEPARATOR and len(names) == 5
    units = dict(_NOTE_PLAYER_UNITS) if is_note_player and not given else {}
    names = list(units) or names

    table, used = _without_sparse_columns(table, used, job)
    sound = table.sound_rows(used, job)
    if _ends_with_total(table):
        job.warn(f"left out line {table.lines[-1]}, which looks like a spreadsheet's total.")
        sound[-1] = False
        job.check_samples(int(sound.sum()))
    counter, clock = timing.find_counter_and_clock(table, used, job)
    used = _without_spare_clocks(table, [i for i in used if i not in (clock, counter)], job)
    timed = timing.time_rows(table, counter, clock, sound, job)
    kept = sound.copy()
    kept[sound] = timed.is_new
    job.check_samples(int(kept.sum()))

    labels = table.words(layout.label, kept, job)
    if clock is None and not any(names) and _starts_with_classes(table, used, job):
        job.warn("took column 1 as labels. If it is a signal, give --label-column none.")
        values, codes = np.unique(table.values(used.pop(0), kept), return_inverse=True)
        labels = job.words([f"{value:g}" for value in values], codes)
    signals = {}
    for place, index in enumerate(used, 1):
        name = names[index] or (f"ch{place}" if f"ch{place}" not in names else layout.title(index))
        signals[name] = table.values(index, kept)
        if unit := cells.spelt_unit(layout.header.units.get(index), name):
            units[name] = unit
    if not signals:
        raise job.error("has no signal columns. A recording has a header like time_s,flexor,label.")

    time_s, trials = timed.time_s[timed.is_new], table.words(layout.trial, kept, job)
    recording = Recording(job.name, time_s, signals, None, labels, trials, timed.rate_hz, units)
    if layout.header.markers and not job.hints.label_column:
        events = [Event(onset_s, None, name) for onset_s, name in layout.header.markers.items()]
        recording = replace(recording, labels=spread(events, time_s, recording.rate_hz, job))
    recording = motion.with_motion(recording, job, layout.is_ours)
    if clock is not None and not timed.rate_hz:
        timing.report_jumps(recording, table.lines[kept], layout.names[clock], job)
    if recording.rate_hz < clocks.PLAUSIBLE_HZ[0] and not layout.is_ours:
        job.warn(
            f"read at only {recording.rate_hz:g} Hz. If its clock just counts rows, "
            "give --time-column none --rate HZ."
        )
    job.stated_hz = layout.header.rate_hz
    return _format_name(table, is_note_player, clock), recording


def _format_name(table: Table, is_note_player: bool, clock: int | None) -> str:
    layout = table.layout
    if layout.is_ours and not layout.header.format:
        return "myosynth CSV"
    if known := layout.header.format or headers.format_by_names(layout.names):
        return known
    if dialect := "note player" if is_note_player else layout.dialect:
        return f"serial capture, {dialect}"
    has_time = clock is not None or table.arrival_s is not None or layout.stamps
    return "serial capture" if has_time else "table with no clock"


def _without_analog_marker(table: Table, job: Job) -> Table:
    """A signal named like a marker may be still for the first rows, which decide the layout."""
    layout, columns = table.layout, table.columns.copy()
    if (index := layout.label) is None or job.hints.label_column:
        return table
    words = table.vocabularies[index]
    if not cells.is_marker_name(layout.names[index]) or len(words) <= _MARKER_CODES:
        return table
    values = np.array([cells.number(layout.decimal, word) for word in words])
    if np.isnan(values).mean() > 0.5:
        return table
    is_read = np.isfinite(columns[index])
    columns[index] = np.where(is_read, values[np.nan_to_num(columns[index]).astype(int)], np.nan)
    return replace(table, layout=replace(layout, label=None), columns=columns)


def _filled_columns(table: Table, job: Job) -> list[int]:
    filled = []
    for index in table.layout.numeric:
        title = table.layout.title(index)
        if np.isfinite(table.columns[index]).any():
            filled.append(index)
        elif cell := table.first_bad_cells.get(index):
            cause = f"{title} is {cell[:40]!r}, and no line has a number there"
            job.damage(table.lines[:1], cause, len(table.lines))
        elif table.layout.names[index] or index < len(table.columns) - 1:
            job.warn(f"left out {title}, which is empty on every line.")
    return filled


def _without_pins(table: Table, used: list[int], job: Job) -> list[int]:
    layout = table.layout
    named = [] if layout.is_ours else [i for i in used if cells.is_pin_name(layout.names[i])]
    pins = layout.header.pins + [
        i for i in named if len(np.unique(table.columns[i])) <= _PIN_STATES
    ]
    pins = [index for index in used if index in pins]
    if busy := [layout.title(index) for index in pins if np.nanstd(table.columns[index])]:
        job.warn(f"left out {listed(busy)}: no signal. --label-column makes labels of one.")
    return [index for index in used if index not in pins]


def _without_sparse_columns(table: Table, used: list[int], job: Job) -> tuple[Table, list[int]]:
    """A column that is mostly empty must not cost the others their rows. Motion is held."""
    layout, columns = table.layout, table.columns.copy()
    sparse = [
        i for i in used if np.isnan(columns[i][~table.is_garbled]).sum() > len(table.lines) / 2
    ]
    if all(index in sparse or cells.is_clock_name(layout.names[index]) for index in used):
        return table, used
    for index in sparse:
        if motion.is_axis(layout.names[index]):
            is_read = np.isfinite(columns[index])
            columns[index] = columns[index][is_read][(np.cumsum(is_read) - 1).clip(0)]
            job.warn("held its motion between readings, since most rows have none.")
        else:
            job.warn(f"left out {layout.title(index)}, which has no number on most lines.")
            used = [each for each in used if each != index]
    return replace(table, columns=columns), used


def _ends_with_total(table: Table) -> bool:
    if table.is_garbled[-1]:
        return False
    if any(np.isnan(table.columns[i][-2:]).tolist() == [False, True] for i in table.layout.stamps):
        return True
    if (label := table.layout.label) is None:
        return False
    before, last = table.columns[label][-2:]
    return bool(before != last) and plain(table.vocabularies[label][int(last)]) in _TOTALS


def _without_spare_clocks(table: Table, used: list[int], job: Job) -> list[int]:
    signals = []
    for index in used:
        title, values = table.layout.title(index), table.columns[index]
        if clocks.unix_unit(values):
            job.warn(f"left out {title}, which holds a computer's time stamps.")
        elif cells.is_clock_name(table.layout.names[index]):
            job.warn(f"left out {title}, which is named as a clock. Rename it if it is a signal.")
        else:
            if clocks.only_rises(values):
                job.warn(
                    f"took {title} as a signal, but it only rises. --time-column names a clock."
                )
            signals.append(index)
    return signals


def _starts_with_classes(table: Table, used: list[int], job: Job) -> bool:
    """Small whole numbers that each last a while, ahead of other columns."""
    if job.hints.label_column or table.layout.label is not None or len(used) < 2 or used[0]:
        return False
    values = table.columns[0][np.isfinite(table.columns[0])]
    changes = np.count_nonzero(np.diff(values))
    is_small = np.isin(values, np.arange(_HIGHEST_CLASS + 1)).all()
    return bool(is_small and 0 < changes < len(values) / _SHORTEST_CLASS_ROWS)
