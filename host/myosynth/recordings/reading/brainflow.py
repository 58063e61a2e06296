"""BrainFlow's CSV. It has no header, so the place of its time stamp tells the board."""

from dataclasses import replace

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading.boards import Columns, read_board
from myosynth.recordings.reading.clocks import UNIX_S
from myosynth.recordings.reading.current_file import Job
from myosynth.recordings.reading.table import Table
from myosynth.recordings.recording import Recording

_CYTON_HZ = (250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0, 16_000.0)
_GANGLION_HZ = (200.0, 400.0, 800.0, 1600.0, 3200.0, 6400.0, 12_800.0, 25_600.0)
OPENBCI_RATES_HZ = (*_CYTON_HZ, 125.0, *_GANGLION_HZ)

# By the time stamp's column. A marker follows it, except in files from before 2021.
_BOARDS = {
    13: ("Ganglion", Columns.usual(4), _GANGLION_HZ),
    17: ("Unicorn", Columns(range(8), counter=15), (250.0,)),
    22: ("Cyton", Columns.usual(8, has_button=True), _CYTON_HZ),
    23: ("Ganglion with WiFi", Columns.usual(4), (1600.0, *_GANGLION_HZ)),
    30: ("16 channels", Columns.usual(16, has_button=True), (125.0, *_CYTON_HZ)),
}


def unix_s(stamps: Floats) -> Floats:
    """From seconds or milliseconds. NaN where a row has no stamp."""
    seconds = np.where(stamps > UNIX_S[1], stamps / 1000, stamps)
    return np.where((seconds > UNIX_S[0]) & (seconds < UNIX_S[1]), seconds, np.nan)


def stamp_column(table: Table) -> int | None:
    for index in reversed(table.layout.numeric[-3:]):
        if np.isfinite(unix_s(table.columns[index][:100])).mean() > 0.5:
            return index
    return None


def recognises(table: Table, job: Job) -> bool:
    layout, stamp = table.layout, stamp_column(table)
    if stamp is None or job.hints.time_column or any(layout.names) or layout.stamps:
        return False
    if layout.numeric[: stamp + 1] != list(range(stamp + 1)):
        return False
    # A sketch's micros() passes 1e9 too, but in whole numbers and far faster than seconds.
    steps = np.diff(table.columns[stamp][:1000])
    if np.mean(steps < 0.5) < 0.5:
        return False
    counts = np.mean(np.isin(np.diff(table.columns[0][:1000]), (0, 1, 2))) > 0.8
    return stamp in _BOARDS or bool(layout.separator == "\t" and stamp > 1 and counts)


def read(table: Table, job: Job) -> tuple[str, Recording]:
    stamp = stamp_column(table)
    assert stamp is not None
    unknown = ("unknown board", Columns(range(1, stamp), unit=""), ())
    board, columns, possible_hz = _BOARDS.get(stamp, unknown)
    if stamp not in _BOARDS:
        job.warn("its board is unknown, so every column before the time stamp is a channel.")
    if stamp + 1 in table.layout.numeric:
        columns = replace(columns, marker=stamp + 1)
    recording = read_board(table, columns, unix_s(table.columns[stamp]), None, possible_hz, job)
    return f"BrainFlow CSV, {board}", recording
