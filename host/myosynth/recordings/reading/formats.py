"""Telling a file's format by its content, and handing it to that format's reader."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from myosynth.common.errors import UserError
from myosynth.common.messages import warn
from myosynth.recordings import quality
from myosynth.recordings.reading import (
    brainflow,
    captures,
    edf,
    labels,
    matlab,
    openbci,
    wav,
    workbooks,
    xdf,
)
from myosynth.recordings.reading.current_file import Job
from myosynth.recordings.reading.source import unpacked
from myosynth.recordings.reading.table import Table, read_table
from myosynth.recordings.reading_hints import HIGHEST_RATE_HZ, Hints
from myosynth.recordings.recording import Recording

_RATE_TOLERANCE = 0.02
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FOREIGN = {
    b"\x89HDF": "an HDF5 file. Export it as CSV or EDF",
    b"\x93NUMPY": "a NumPy array. Export it as CSV",
    **dict.fromkeys((b"fLaC", b"OggS", b"ID3\x03", b"ID3\x04"), "packed audio. Export it as WAV"),
}


@dataclass(frozen=True)
class Reading:
    format: str
    recording: Recording
    warnings: list[str]


def read_recording(path: Path, hints: Hints | None = None) -> Recording:
    """Warns on standard error of whatever was left out or looks wrong."""
    reading = examine(path, hints or Hints())
    for text in (*reading.warnings, *quality.faults(reading.recording)):
        warn(text)
    return reading.recording


def examine(path: Path, hints: Hints) -> Reading:
    job = Job(str(path), hints)
    try:
        # Absurd numbers overflow on the way to the checks that refuse them.
        with unpacked(path) as file, np.errstate(all="ignore"):
            name, recording = _read(file, job)
            _check_rate(recording, job)
            recording = labels.renamed(recording, job)
    except (EOFError, zlib.error) as error:
        raise job.error(f"is a damaged gzip file: {error}. Copy it again.") from error
    except OSError as error:
        raise UserError(
            f"cannot read the recording {path}: {error.strerror or f'it is damaged ({error})'}. "
            "Check the path and the file."
        ) from error
    except MemoryError as error:
        raise job.error("does not fit in this computer's memory. Split it.") from error
    return Reading(name, recording, job.warnings)


def _read(file: BinaryIO, job: Job) -> tuple[str, Recording]:
    start = file.read(256)
    file.seek(0)
    if edf.recognises(start):
        return edf.read(file.read(), job)
    if wav.recognises(start):
        return wav.read(file.read(), job)
    if start.startswith(b"XDF:"):
        return xdf.read(file, job)
    if matlab.recognises(start):
        return matlab.read(file, job)
    for magic, advice in _FOREIGN.items():
        if start.startswith(magic):
            raise job.error(f"is {advice}.")
    if start.startswith(_WORKBOOKS):
        return "Excel workbook", _read_table(workbooks.sheet_table(file, job), job)[1]
    return _read_table(read_table(file, job), job)


def _read_table(table: Table, job: Job) -> tuple[str, Recording]:
    if table.layout.is_openbci:
        return openbci.read(table, job)
    if brainflow.recognises(table, job):
        return brainflow.read(table, job)
    return captures.read(table, job)


def _check_rate(recording: Recording, job: Job) -> None:
    steps_s = np.diff(recording.time_s)
    if not (np.isfinite(steps_s).all() and steps_s.min() > 0) or not (
        0 < recording.rate_hz <= HIGHEST_RATE_HZ
    ):
        raise job.error("has a clock that gives no usable rate. Check it, and --time-unit.")
    given_hz = job.hints.rate_hz
    if given_hz and abs(given_hz / recording.rate_hz - 1) > _RATE_TOLERANCE:
        job.warn(f"ignored --rate {given_hz:g}, because the file says {recording.rate_hz:g} Hz.")
    if job.stated_hz and abs(job.stated_hz / recording.rate_hz - 1) > _RATE_TOLERANCE:
        job.warn(f"read at {recording.rate_hz:g} Hz, though its header says {job.stated_hz:g} Hz.")
