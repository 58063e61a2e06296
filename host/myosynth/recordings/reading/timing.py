"""When each row of a table was sampled: by its clock, or by a rate."""

from dataclasses import dataclass

import numpy as np

from myosim.signals import Floats
from myosynth.common.errors import UserError
from myosynth.recordings.reading import arrivals, cells, clocks, counters
from myosynth.recordings.reading.bunching import Writer, are_bunched
from myosynth.recordings.reading.current_file import Ints, Job, Mask, listed, on_lines
from myosynth.recordings.reading.layout import chosen_column
from myosynth.recordings.reading.table import Table
from myosynth.recordings.reading_hints import TimeUnit
from myosynth.recordings.recording import Recording

_RATE_TOLERANCE = 0.05
_MANY_TAKES = 1000


@dataclass(frozen=True)
class Timing:
    """For each sound row, its time and whether it is a new sample."""

    time_s: Floats
    is_new: Mask
    rate_hz: float | None = None  # where the times come from it


def find_counter_and_clock(
    table: Table, used: list[int], job: Job
) -> tuple[int | None, int | None]:
    names, choice = table.layout.names, job.hints.time_column
    clock = chosen_column(names, choice, "--time-column", job) if choice else None
    if clock is not None and clock not in used + table.layout.stamps:
        raise job.error(f"has no times in {table.layout.title(clock)}. Check --time-column.")
    counter = _find_counter(table, [index for index in used if index != clock], job)
    if not choice:
        clock = _find_clock(table, [index for index in used if index != counter], job)
    if clock is None and counter is not None and job.hints.time_unit and not names[counter]:
        return None, counter
    return counter, clock


def _find_counter(table: Table, used: list[int], job: Job) -> int | None:
    layout = table.layout
    for index in used:
        name = layout.names[index]
        if name and layout.is_ours:
            continue
        if cells.is_counter_name(name):
            return index
        could_count = name in cells.VAGUE_COUNTER_NAMES and len(layout.numeric) > 1
        if could_count and clocks.looks_like_counter(table.columns[index]):
            if not job.hints.time_unit:
                job.warn(f"took {layout.title(index)} as a sample counter, not a signal.")
            return index
    return None


def _find_clock(table: Table, used: list[int], job: Job) -> int | None:
    names = table.layout.names
    if table.layout.header.has_lsl_clock and 0 in used:
        return 0
    if "time_s" in names and names.index("time_s") in used:
        return names.index("time_s")
    found = [index for index in used if cells.is_clock_name(names[index])]
    if not found:
        found = [index for index in used if _ticks(table, index)]
        header = table.layout.header  # a sketch's own note of its rate is less sure than its clock
        rate_hz = job.hints.rate_hz or (header.rate_hz if header.format else None)
        if rate_hz and not job.hints.time_unit:
            found = [i for i in found if clocks.fitting_units(table.columns[i], rate_hz)]
    # The board's clock is steadier than the computer's, and a named unit is surer than a guess.
    found = [index for index in found if not clocks.unix_unit(table.columns[index])] or found
    found = [index for index in found if cells.unit_in_name(names[index])] or found
    if len(found) > 1:
        titles = listed([table.layout.title(index) for index in found])
        raise job.error(f"could have its clock in any of {titles}. Choose with --time-column.")
    if found and names[found[0]] and not cells.is_clock_name(names[found[0]]):
        job.warn(f"took {names[found[0]]} as the clock. If it is not, give --time-column none.")
    return found[0] if found else None


def _ticks(table: Table, index: int) -> bool:
    """A column with a name that we do not know needs more proof than one with none."""
    values = table.columns[index]
    if clocks.unix_unit(values):
        return True
    is_doubtful = table.layout.label == 0 or not clocks.only_rises(values)
    if table.layout.names[index] and (is_doubtful or clocks.looks_like_counter(values)):
        return False
    return clocks.looks_like_clock(values)


def time_rows(
    table: Table, counter: int | None, clock: int | None, sound: Mask, job: Job
) -> Timing:
    layout = table.layout
    stamps = [clock] if clock in layout.stamps else layout.stamps
    of_day_s = table.columns[stamps[0]] if stamps else table.arrival_s
    arrival_s = None if of_day_s is None else arrivals.past_midnight(of_day_s[sound])
    if clock is None or clock in stamps:
        return _from_rate(table, counter, arrival_s, sound, job)

    ticks, title = table.values(clock, sound), layout.title(clock)
    stated = cells.unit_in_name(layout.names[clock])
    unit = TimeUnit.S if title == "time_s" else job.hints.time_unit or stated
    if unit is None and layout.header.has_lsl_clock:
        unit = TimeUnit.S
    if unit is None:
        seen_hz = arrivals.measured_rate_hz(np.flatnonzero(sound), arrival_s)
        unit = clocks.likely_unit(
            ticks, job.hints.rate_hz or seen_hz or layout.header.rate_hz, title, job
        )
    time_s = ticks
    if stated is not TimeUnit.S or unit is not TimeUnit.S:
        time_s = (clocks.unwrapped(ticks) - ticks[0]) / clocks.TICKS_PER_S[unit]
    if are_bunched(time_s, _writer(table, ticks)):
        return _from_rate(table, counter, time_s, sound, job)
    lines = table.lines[sound]
    return Timing(*clocks.rising_time_s(time_s, lines, table.follows_text(lines), title, job))


def _writer(table: Table, ticks: Floats) -> Writer:
    if table.layout.is_ours:
        return Writer.MYOSYNTH
    if table.layout.header.has_lsl_clock or clocks.unix_unit(ticks):
        return Writer.COMPUTER
    return Writer.UNKNOWN if (ticks % 1).any() else Writer.BOARD


def _from_rate(
    table: Table, counter: int | None, arrival_s: Floats | None, sound: Mask, job: Job
) -> Timing:
    rows, lines = np.flatnonzero(sound), table.lines[sound]
    count = counters.Count(np.diff(rows))
    if counter is not None:
        count = counters.count_samples(table.values(counter, sound), rows, job)
    if arrival_s is not None:
        arrival_s = arrivals.mended(arrival_s, lines, job)
    seen_hz = arrivals.measured_rate_hz(count.positions, arrival_s)
    given_hz, stated_hz = job.hints.rate_hz, table.layout.header.rate_hz
    rate_hz = given_hz or (arrivals.announced_rate_hz(seen_hz, job) if seen_hz else stated_hz)
    if not rate_hz:
        raise _no_rate(table, counter, job)
    if not (given_hz or seen_hz or table.layout.header.format):
        job.warn(f"took {rate_hz:g} Hz from a note above the table. --rate overrides it.")
    if seen_hz and abs(seen_hz / rate_hz - 1) > _RATE_TOLERANCE:
        job.warn(f"read at {rate_hz:g} Hz, but its time stamps show {seen_hz:.4g}. Check --rate.")
    return Timing(*counters.counted_time_s(count, rate_hz, arrival_s, lines, job), rate_hz)


def _no_rate(table: Table, counter: int | None, job: Job) -> UserError:
    """It offers a column as the clock only if that could be one."""
    layout, other = table.layout, ""
    for index in layout.numeric:
        is_known = cells.is_counter_name(layout.names[index]) or job.hints.time_column
        if not is_known and clocks.only_rises(table.columns[index]):
            other = f", or --time-column {index + 1} if {layout.title(index)} is a clock"
            if index == counter:
                other = f", or --time-column {index + 1} --time-unit ms if it counts milliseconds"
    return job.error(
        f"has no time_s column or other clock. Give its sample rate with --rate HZ{other}."
    )


def report_jumps(recording: Recording, lines: Ints, clock_name: str, job: Job) -> None:
    """In our own format a jump is meant, so only an absurd number of them is reported."""
    takes, overall_hz = recording.takes, len(lines) / recording.seconds
    rows = float(np.median([take.stop - take.start for take in takes]))
    is_tiny = rows < max(arrivals.TINY_TAKE_ROWS, arrivals.TINY_TAKE_S * recording.rate_hz)
    is_shattered = len(takes) >= (4 if is_tiny else _MANY_TAKES) and recording.trials is None
    if is_shattered or (clock_name != "time_s" and len(takes) > 1):
        starts = lines[[take.start for take in takes[1:]]]
        text = (
            f"its clock runs at {recording.rate_hz:g} Hz, but with its jumps there are "
            f"{overall_hz:.4g} rows a second. It has {len(takes)} takes, new on {on_lines(starts)}."
        )
        if is_shattered and cells.is_clock_name(clock_name):
            text += f" If it has no breaks, give --time-column none --rate {overall_hz:.4g}."
        job.warn(text)
