"""The OpenBCI GUI's text files.

Up to version 4: counter, channels, three axes, then perhaps a time of day and Unix milliseconds.
From version 5: BrainFlow's columns, then a formatted time.
"""

import re
from dataclasses import replace

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading import arrivals, brainflow
from myosynth.recordings.reading.boards import Columns, read_board
from myosynth.recordings.reading.current_file import Job
from myosynth.recordings.reading.table import Table
from myosynth.recordings.reading_hints import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from myosynth.recordings.recording import Recording

_CHANNEL_COUNTS = (16, 8, 4)
_CHANNELS_BY_STAMP_COLUMN = {22: 8, 23: 4}  # from version 5, where the width would mislead
_CYTON_EXTRAS = 13  # three axes, seven other columns and three analog pins


def read(table: Table, job: Job) -> tuple[str, Recording]:
    names = table.layout.names
    stamp = brainflow.stamp_column(table)
    numeric = [index for index in table.layout.numeric if np.isfinite(table.columns[index]).any()]
    data_end = stamp or (numeric[-1] + 1 if numeric else 0)
    count = sum(name.startswith(("exg", "eeg")) for name in names) or int(
        _stated(table, "number of channels")
        or _CHANNELS_BY_STAMP_COLUMN.get(data_end)
        or next((each for each in _CHANNEL_COUNTS if each < data_end), data_end - 1)
    )
    if count < 1 or not set(range(count + 1)) <= set(table.layout.numeric):
        raise job.error(
            f"lacks the sample counter and {count} channels that an OpenBCI file has. "
            "Use the file as the GUI wrote it."
        )

    is_cyton = count >= 8 and data_end - count - 1 >= _CYTON_EXTRAS
    columns = Columns.usual(count, has_button=is_cyton)
    axes = [index for index, name in enumerate(names) if name.startswith("accel")]
    if len(axes) == 3:
        columns = replace(columns, axes=range(axes[0], axes[0] + 3))
    elif any(names) or data_end < count + 4:
        columns = replace(columns, axes=None)
    if buttons := [index for index, name in enumerate(names) if "d17" in name]:
        columns = replace(columns, button=buttons[0])
    if markers := [index for index in numeric if names[index].startswith("marker")]:
        columns = replace(columns, marker=markers[0])
    elif stamp and stamp + 1 in numeric and stamp + 2 < len(names):
        columns = replace(columns, marker=stamp + 1)

    rate_hz = _stated(table, "sample rate")
    if rate_hz is not None and not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        rate_hz = None
    recording = read_board(
        table, columns, _arrival_s(table, stamp), rate_hz, brainflow.OPENBCI_RATES_HZ, job
    )
    return "OpenBCI GUI text", recording


def _stated(table: Table, key: str) -> float | None:
    pattern = rf"{key}\s*=\s*(\d{{1,7}}(?:[.,]\d+)?)"
    found = re.search(pattern, "\n".join(table.layout.preamble), re.IGNORECASE)
    return float(found[1].replace(",", ".")) if found else None


def _arrival_s(table: Table, stamp: int | None) -> Floats | None:
    if table.layout.stamps:  # kept where the number is missing, or a spreadsheet has rounded it
        return arrivals.past_midnight(table.columns[table.layout.stamps[0]])
    return None if stamp is None else brainflow.unix_s(table.columns[stamp])
