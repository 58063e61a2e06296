"""WAV, scaled so that full scale is 1."""

import io
import re
import struct
import warnings
from pathlib import Path

import numpy as np

from myosynth.common.files import read_document
from myosynth.recordings.reading.current_file import Job, listed, on_lines
from myosynth.recordings.reading.labels import Event, spread
from myosynth.recordings.recording import Recording

_FIRST_CHUNK = 12
_EVENT = re.compile(r'[ "]*([^,;\t"]+)"?[,;\t][\s"]*(\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?)[\s",;]*')


def recognises(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RIFX", b"RF64") and start[8:12] == b"WAVE"


def read(data: bytes, job: Job) -> tuple[str, Recording]:
    from scipy.io import wavfile

    with (
        job.refusing_damage("or compressed WAV file", "Export it again as PCM."),
        warnings.catch_warnings(action="ignore"),  # of chunks that hold no samples
    ):
        rate_hz, frames = wavfile.read(io.BytesIO(_finished(data, job)))
    job.check_samples(len(frames))
    frames = frames.reshape(len(frames), -1)
    job.check_channels(frames.shape[1])
    job.check_memory(8 * (frames.size + len(frames)))
    if not rate_hz:
        raise job.error("is a damaged WAV file: its rate is 0. Export it again.")

    scale = 1 if frames.dtype.kind == "f" else 2 ** (8 * frames.itemsize - 1)
    zero = scale if frames.dtype.kind == "u" else 0
    signals = {
        f"ch{place}": (values.astype(float) - zero) / scale
        for place, values in enumerate(frames.T, 1)
    }
    time_s = np.arange(len(frames)) / rate_hz
    labels = spread(_events(job), time_s, rate_hz, job)
    recording = Recording(job.name, time_s, signals, labels=labels, stated_rate_hz=float(rate_hz))
    if bad := [name for name, values in signals.items() if not np.isfinite(values).all()]:
        is_sound = np.isfinite(frames).all(axis=1)
        cause = f"NaN or infinity in {listed(bad)}, first at {time_s[~is_sound][0]:.3f} s."
        if not job.hints.skip_damaged:
            raise job.error(f"has {cause} Go on without those samples with --skip-damaged.")
        job.warn(f"left out {cause}")
        job.check_samples(int(is_sound.sum()))
        recording = recording.rows(is_sound)
    return "WAV", recording


def _events(job: Job) -> list[Event]:
    """Backyard Brains' Spike Recorder saves lines of `marker,<tab>seconds` beside the sound."""
    sound = Path(job.name.removesuffix(".gz"))
    path = sound.with_name(f"{sound.stem}-events.txt")
    if job.hints.label_column == "none" or not path.is_file():
        return []
    events, unread = [], []
    for line, text in enumerate(read_document(path, "list of events").split("\n"), 1):
        if not text.strip() or text.lstrip().startswith(("#", "_")):  # _ marks a sorted spike
            continue
        if parts := _EVENT.fullmatch(text):
            events.append(Event(float(parts[2].replace(",", ".")), None, parts[1]))
        else:
            unread.append(line)
    if unread:
        job.warn(f"left out {on_lines(unread)} of {path.name}, with no marker and time.")
    return events


def _finished(data: bytes, job: Job) -> bytes:
    """With the sizes that an interrupted recorder never came back to write."""
    position, frame_bytes = _FIRST_CHUNK, 1
    while data.startswith(b"RIFF") and position + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, position)
        position += 8
        if name == b"fmt ":
            (frame_bytes,) = struct.unpack_from("<H", data, position + 12)
        elif name == b"data":
            held = (len(data) - position) // frame_bytes * frame_bytes
            if 0 < size <= held:
                break
            job.warn("it is not the length that its header says, so it may be cut. Read it all.")
            head = b"RIFF" + struct.pack("<I", position + held - 8) + data[8 : position - 4]
            return head + struct.pack("<I", held) + data[position : position + held]
        elif not name.strip(b"\0"):
            break
        position += size + size % 2
    return data
