"""Columns that each have their own rate and length, brought to the rows of the fastest."""

from dataclasses import replace

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading import cells
from myosynth.recordings.reading.current_file import Job, listed
from myosynth.recordings.reading.table import Table


def aligned(table: Table, job: Job) -> Table:
    layout, columns = table.layout, table.columns.copy()
    clocks = [index for index in layout.numeric if cells.is_clock_name(layout.names[index])]
    times_s, own_clocks = {}, {}
    for index in set(layout.numeric) - set(clocks):
        own_clocks[index] = max((each for each in clocks if each < index), default=None)
        if len(time_s := _own_time_s(table, index, own_clocks[index])) > 1:
            times_s[index] = time_s
    if not times_s:
        return table
    fastest = max(times_s, key=lambda index: len(times_s[index]))
    base_s, slower = times_s[fastest], []
    for index, time_s in sorted(times_s.items()):
        if not np.array_equal(time_s, base_s):
            rows = np.searchsorted(time_s, base_s + 1e-9, "right") - 1
            columns[index] = columns[index][rows.clip(0)]
            slower.append(layout.title(index))
    if slower:
        job.warn(f"repeated the samples of slower channels to match the fastest: {listed(slower)}.")

    # Only the fastest channel's clock is left, and only if it holds times.
    clock = own_clocks[fastest]
    spare = [each for each in clocks if each != clock or np.isnan(columns[each]).all()]
    kept = slice(len(base_s))
    header = replace(layout.header, rate_hz=layout.header.rates_hz.get(fastest))
    return replace(
        table,
        layout=replace(layout, header=header, spare=spare),
        columns=[values[kept] for values in columns],
        lines=table.lines[kept],
        is_garbled=table.is_garbled[kept],
    )


def _own_time_s(table: Table, index: int, clock: int | None) -> Floats:
    """As far as the column goes. Below that it is empty, or padded with times of zero."""
    is_filled = np.isfinite(table.columns[index])
    rate_hz = table.layout.header.rates_hz.get(index)
    if rate_hz:
        time_s = np.arange(len(is_filled)) / rate_hz
    elif clock is not None:
        time_s = table.columns[clock]
        is_filled[1:] &= time_s[1:] != 0
    else:
        return np.empty(0)
    return time_s[: np.flatnonzero(is_filled).max(initial=-1) + 1]
