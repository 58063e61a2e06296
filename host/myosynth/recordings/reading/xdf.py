"""XDF, as LabRecorder saves LSL: one stream of samples, with the markers as its labels."""

import io
import logging
import re
import struct
from dataclasses import replace
from logging.handlers import BufferingHandler
from typing import Any, BinaryIO

import numpy as np

from myosynth.recordings.reading import captures, labels
from myosynth.recordings.reading.current_file import Job, plain
from myosynth.recordings.reading.headers import Header
from myosynth.recordings.reading.table import table_of
from myosynth.recordings.recording import Recording

Stream = dict[str, Any]

_STREAM_HEADER, _SAMPLES = 2, 3  # tags of chunks
_BODY_TYPES = ("emg", "eeg", "exg")


def read(file: BinaryIO, job: Job) -> tuple[str, Recording]:
    streams = _load(file.read(), job)
    sampled = [each for each in streams if not _is_markers(each) and len(each["time_stamps"]) > 1]
    sampled.sort(
        key=lambda each: (plain(_said(each, "type")) not in _BODY_TYPES, -each["time_series"].size)
    )
    stream = sampled[job.chosen_part([_said(each, "name") for each in sampled], "stream")]
    samples, stamps_s = stream["time_series"], stream["time_stamps"]

    channels = _below(stream["info"], "desc", "channels", "channel")
    channels = (channels + [{}] * samples.shape[1])[: samples.shape[1]]
    names = ["time stamp"]
    for place, channel in enumerate(channels, 1):
        name = _field(channel, "label") or _field(channel, "name") or f"ch{place}"
        names.append(f"{name}_{place}" if name in names else name)
    header = Header(
        f"XDF, stream {job.word(_said(stream, 'name'))}",
        names,
        rate_hz=float(_said(stream, "nominal_srate")) or None,
        has_lsl_clock=True,
        units={place: _field(channel, "unit") for place, channel in enumerate(channels, 1)},
    )
    events = [
        labels.Event(time_s, None, str(marker[0]))
        for each in filter(_is_markers, streams)
        for time_s, marker in zip(each["time_stamps"], each["time_series"], strict=True)
        if len(marker)
    ]
    columns = [stamps_s, *samples.T]
    rising_s = np.fmax.accumulate(stamps_s)
    marked = labels.spread(events, rising_s, header.rate_hz or np.inf, job)
    if marked is not None and "label" not in map(plain, names):
        header, columns = replace(header, names=[*names, "label"]), [*columns, marked]
    return captures.read(table_of(header, columns, job), job)


def _below(element: object, *path: str) -> list[Any]:
    """The XML elements at a path. pyxdf gives each as a dictionary of lists, or as its text."""
    found = element.get(path[0], []) if isinstance(element, dict) else []
    return [each for child in found for each in _below(child, *path[1:])] if path[1:] else found


def _field(element: object, name: str) -> str:
    return str(next(filter(None, _below(element, name)), ""))


def _said(stream: Stream, name: str) -> str:
    return _field(stream["info"], name)


def _is_markers(stream: Stream) -> bool:
    is_irregular = not float(_said(stream, "nominal_srate"))
    is_named = plain(_said(stream, "type")).startswith(("marker", "event", "trigger"))
    return _said(stream, "channel_format") == "string" or (is_irregular and is_named)


def _load(data: bytes, job: Job) -> list[Stream]:
    import pyxdf

    # pyxdf reads on past damage, and tells only its log.
    log, complaints = logging.getLogger("pyxdf"), BufferingHandler(1 << 30)
    complaints.setLevel(logging.ERROR)
    log.addHandler(complaints)
    try:
        with job.refusing_damage("XDF file"):
            whole_bytes = _whole_bytes(data, job)
            streams: list[Stream]
            streams, _ = pyxdf.load_xdf(io.BytesIO(data[:whole_bytes]), dejitter_timestamps=False)
    finally:
        log.removeHandler(complaints)
    if complaints.buffer or whole_bytes < len(data):
        job.warn("it is cut short or damaged. Read the samples that are whole.")
    return streams


def _whole_bytes(data: bytes, job: Job) -> int:
    """Up to a cut last chunk. It checks the counts, which pyxdf would allocate on trust."""
    file = io.BytesIO(data)
    file.seek(4)

    def number() -> int:
        return int.from_bytes(file.read(int.from_bytes(file.read(1))), "little")

    while (start := file.tell()) < len(data) and data[start] in (1, 4, 8):
        size = number()
        if (end := file.tell() + size) > len(data):
            return start
        (tag,) = struct.unpack("<H", file.read(2))
        file.read(4)  # the stream's number
        if tag == _SAMPLES and number() > size:
            raise ValueError(f"the chunk at byte {start} declares more samples than it holds")
        if tag == _STREAM_HEADER:
            for count in re.findall(rb"<channel_count>\s*(\d+)", data[start:end]):
                job.check_channels(int(count))
        file.seek(max(end, start + 1))
    return len(data)
