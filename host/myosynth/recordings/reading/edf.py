"""EDF, EDF+ and BDF, with annotations as labels."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
from edfio import Bdf, BdfSignal, Edf, EdfSignal, read_bdf, read_edf

from myosim.signals import Floats
from myosynth.recordings.reading.current_file import Job, Words, listed
from myosynth.recordings.reading.labels import Event, spread
from myosynth.recordings.reading.motion import with_motion
from myosynth.recordings.recording import Recording

# MNE's name for padding, which it leaves out of its analyses.
PADDING = "BAD_ACQ_SKIP"
TRIAL_PREFIX = "trial/"

_BDF_VERSION = b"\xffBIOSEMI"
_RESERVED_NAMES = ("time_s", "label", "trial")
_TRIGGER_BITS = 0xFFFF  # the rest of BioSemi's status reports on the amplifier
_FIELD_BYTES_BEFORE_COUNTS = 216  # for each signal


def recognises(start: bytes) -> bool:
    has_dates = re.fullmatch(rb"(\d\d\D\d\d\D\d\d){2}", start[168:184])
    is_text = b"\n" in start or b"\r" in start
    return start.startswith(_BDF_VERSION) or (
        start.startswith(b"0       ") and bool(has_dates or not is_text)
    )


def read(data: bytes, job: Job) -> tuple[str, Recording]:
    # We say these things in our own words.
    with job.refusing_damage("EDF or BDF file"), warnings.catch_warnings(action="ignore"):
        return _read(data, job)


def _read(data: bytes, job: Job) -> tuple[str, Recording]:
    job.check_channels(int(data[252:256]))
    is_bdf = data.startswith(_BDF_VERSION)
    edf: Edf | Bdf = (read_bdf if is_bdf else read_edf)(data, header_encoding="latin-1")
    declared, held = int(data[236:244]), edf.num_data_records
    if not edf.signals:
        raise job.error("holds annotations but no signals. Give the file that they belong to.")
    per_record = max(signal.samples_per_data_record for signal in edf.signals)
    job.check_samples(per_record * held)
    job.check_memory(8 * per_record * held * (len(edf.signals) + 1))
    if declared > held:
        job.warn(f"it is shorter than its header says: read {held} of {declared} records.")
    elif declared != held:
        job.warn(f"its header was never finished: read the {held} records that it holds.")

    rate_hz = per_record / edf.data_record_duration
    time_s = np.arange(per_record * held) / rate_hz
    if edf.reserved[3:5] == "+D":
        starts_s = _record_starts_s(data, held, 3 if is_bdf else 2)
        time_s = np.add.outer(starts_s - starts_s[0], time_s[:per_record]).ravel()

    columns, units, labels = _columns(edf.signals, len(time_s), job)
    padding, trials, others = [], [], []
    for note in map(Event._make, edf.annotations):
        if note.text == PADDING:
            padding.append(note)
        elif note.duration_s and note.text.startswith(TRIAL_PREFIX):
            trials.append(note._replace(text=note.text.removeprefix(TRIAL_PREFIX)))
        else:
            others.append(note)
    recording = Recording(
        job.name,
        time_s,
        columns,
        None,
        spread(others, time_s, rate_hz, job) if others else labels,
        spread(trials, time_s, rate_hz, job),
        float(f"{rate_hz:.10g}"),
        units,
    )
    recording = with_motion(recording, job)
    if (padded := spread(padding, time_s, rate_hz, job)) is not None:
        job.check_samples(int(np.sum(padded == "")))
        recording = recording.rows(padded == "")
    return ("BDF" if is_bdf else "EDF") + "+" * (edf.reserved[3:4] == "+"), recording


def _columns(
    signals: Sequence[EdfSignal | BdfSignal], count: int, job: Job
) -> tuple[dict[str, Floats], dict[str, str], Words | None]:
    """The channels, their units, and the labels in a status channel."""
    columns: dict[str, Floats] = {}
    units, labels, slower = {}, None, []
    for place, signal in enumerate(signals, 1):
        name = job.word(signal.label) or f"ch{place}"
        own_count = len(signal.digital)
        rows = slice(None) if own_count == count else np.arange(count) * own_count // count
        if name == "status" and isinstance(signal, BdfSignal) and len(signals) > 1:
            labels = job.event_labels(signal.digital[rows].astype(int) & _TRIGGER_BITS)
            continue
        while name in columns or name in _RESERVED_NAMES:
            name = f"{name}_{place}"
        if signal.digital_min == signal.digital_max or signal.physical_min == signal.physical_max:
            job.warn(f"{name} has no calibration, so it is in raw counts.")
        columns[name] = np.array(signal.data[rows])
        if not np.isfinite(columns[name]).all():
            raise ValueError(f"the range of {name} is not a number")
        unit = signal.physical_dimension.replace("\xb5", "u")
        units[name] = unit if unit.isprintable() else ""
        if own_count != count:
            slower.append(name)
    if slower:
        job.warn(f"repeated the samples of slower channels to match the fastest: {listed(slower)}.")
    return columns, units, labels


def _record_starts_s(data: bytes, records: int, sample_bytes: int) -> Floats:
    """Each record of an interrupted file notes its start, which edfio does not hand out."""
    count = int(data[252:256])
    names = [data[256 + 16 * i : 272 + 16 * i].strip() for i in range(count)]
    counts_at = 256 + _FIELD_BYTES_BEFORE_COUNTS * count
    sizes = [
        sample_bytes * int(data[counts_at + 8 * i : counts_at + 8 * i + 8]) for i in range(count)
    ]
    notes = [name[1:] for name in names].index(b"DF Annotations")
    starts = 256 * (count + 1) + sum(sizes[:notes]) + sum(sizes) * np.arange(records)
    return np.array([float(data[at : at + sizes[notes]].split(b"\x14")[0]) for at in starts])
