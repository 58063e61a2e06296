"""Reading a recording: CSV, optionally gzipped."""

import csv
import gzip
import io
import zlib
from pathlib import Path

import numpy as np

from myosim.signals import Floats
from myosynth.errors import UserError
from myosynth.files import decode, read_bytes
from myosynth.recording import Recording

_AXES = ("ax", "ay", "az")
_GZIP_MAGIC = b"\x1f\x8b"
_EXPECTED = "A recording is CSV with a header like time_s,flexor,extensor,label."


def read_recording(path: Path) -> Recording:
    lines, rows = _read_rows(path)
    if not rows:
        raise UserError(f"{path} is empty. {_EXPECTED}")
    header = [name.strip().lower() for name in rows[0]]
    if "time_s" not in header:
        raise UserError(f"{path} has no time_s column. {_EXPECTED}")
    if len(set(header)) < len(header) or "" in header:
        raise UserError(f"{path} has a repeated or empty column name. Give each column its own.")
    if len(rows) < 3:
        raise UserError(f"{path} has a header but fewer than two samples. Record it again.")
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(header):
            raise UserError(
                f"{path}, line {line}: {len(row)} cells under {len(header)} column names. "
                "Correct or remove the line."
            )

    columns = dict(zip(header, zip(*rows[1:], strict=True), strict=True))
    labels = columns.pop("label", None)
    trials = columns.pop("trial", None)
    numbers = {name: _numbers(path, name, cells, lines[1:]) for name, cells in columns.items()}
    time_s = numbers.pop("time_s")
    if (backwards := np.flatnonzero(np.diff(time_s) <= 0)).size:
        raise UserError(
            f"{path}, line {lines[backwards[0] + 2]}: time_s repeats or goes back. It must rise."
        )
    axes = [numbers.pop(axis) for axis in _AXES if axis in numbers]
    if len(axes) not in (0, len(_AXES)):
        raise UserError(f"{path} has only some of ax, ay and az. Give all three or none.")
    if not numbers and not axes:
        raise UserError(f"{path} has no signal columns. {_EXPECTED}")
    return Recording(
        str(path),
        time_s,
        numbers,
        np.array(axes) if axes else None,
        np.char.lower(np.char.strip(np.array(labels))) if labels else None,
        np.char.strip(np.array(trials)) if trials else None,
    )


def _read_rows(path: Path) -> tuple[list[int], list[list[str]]]:
    data = read_bytes(path, "recording")
    lines, rows = [], []
    try:
        text = decode(gzip.decompress(data) if data.startswith(_GZIP_MAGIC) else data)
        reader = csv.reader(io.StringIO(text))
        for row in reader:
            if any(row):
                lines.append(reader.line_num)
                rows.append(row)
    except (OSError, EOFError, zlib.error, csv.Error) as error:
        raise UserError(f"{path} is damaged or is not CSV: {error}. {_EXPECTED}") from error
    return lines, rows


def _numbers(path: Path, name: str, cells: tuple[str, ...], lines: list[int]) -> Floats:
    def number(cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            return np.nan

    values = np.array([number(cell) for cell in cells])
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise UserError(
            f"{path}, line {lines[bad[0]]}: {name} is {cells[bad[0]]!r}, not a number. "
            "Correct or remove the line."
        )
    return values
