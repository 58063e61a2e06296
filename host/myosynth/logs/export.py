"""A log as CSV, or as a standard MIDI file."""

import struct
from collections.abc import Iterator

from mido.midifiles.meta import encode_variable_int  # type: ignore[import-untyped]

from myocore import gestures
from myocore.frames import BAND_NAMES
from myocore.midi import MidiEncoder
from myosynth.logs.health import UNDECODED, Health, frames_of
from myosynth.logs.reader import Log
from myosynth.logs.records import sound_in

_HEADER = (
    "time_s,band,sequence,lost_before,gesture,flags,x_mg,y_mg,z_mg,effort1_percent,"
    "effort2_percent,effort3_percent,effort4_percent,sensor_us,master_us,host_s,raw\n"
)
_ROW = "%.3f,%s,%d,%d,%s,%d,%d,%d,%d,%d,%d,%d,%d,%d,%s,%.4f,%s\n"
_UNDECODED_ROW = "%.3f" + "," * 14 + "%s,%.4f,%s\n"
_BANDS = [*BAND_NAMES, *[""] * (UNDECODED + 1 - len(BAND_NAMES))]
_GESTURES = [*gestures.NAMES, *(f"gesture{code}" for code in range(len(gestures.NAMES), 256))]

_TICKS_PER_BEAT = 500  # at MIDI's default 120 beats a minute, a tick is a millisecond
_LONGEST_WAIT_MS = (1 << 28) - 1
_END_OF_TRACK = b"\x00\xff\x2f\x00"


def csv_text(log: Log) -> Iterator[str]:
    """A row for each frame. One that cannot be decoded has only its times and its bytes."""
    yield _HEADER
    health = Health()
    for frames in map(frames_of, log.batches()):
        table = health.add(frames)
        rows = zip(
            table["time_s"].tolist(),
            [_BANDS[band] for band in table["band"].tolist()],
            table["sequence"].tolist(),
            table["lost_before"].tolist(),
            [_GESTURES[code] for code in table["gesture"].tolist()],
            table["flags"].tolist(),
            *table["mg"].T.tolist(),
            *table["efforts_percent"].T.tolist(),
            table["sensor_us"].tolist(),
            [each.get("master_us", "") for each in frames],
            [each["host_s"] for each in frames],
            [each.get("raw", "") for each in frames],
            strict=True,
        )
        yield "".join(
            [_ROW % row if row[1] else _UNDECODED_ROW % (row[0], *row[-3:]) for row in rows]
        )


def midi_file(log: Log) -> bytes:
    """Written as bytes, since mido's objects for a long night would take a gigabyte."""
    track = bytearray()
    now_ms = written_ms = 0

    def write(status: int, first: int, second: int) -> None:
        nonlocal written_ms
        wait_ms, written_ms = min(now_ms - written_ms, _LONGEST_WAIT_MS), now_ms
        track.extend((wait_ms,) if wait_ms < 128 else encode_variable_int(wait_ms))
        track.extend((status, first, second))

    match log.header:
        case {"settings": {"midi_channel": int(channel)}} if 1 <= channel <= 16:
            encoder = MidiEncoder(channel, write)
        case _:
            encoder = MidiEncoder(1, write)
    for records in log.batches():
        for record in records:
            if record["type"] == "lost":
                encoder.release()
            elif record["type"] == "sound" and (sound := sound_in(record)):
                elapsed_ms = max(round(1000 * record["time_s"]) - now_ms, 0)
                now_ms += elapsed_ms
                encoder.update(sound, elapsed_ms)
    encoder.release()
    track += _END_OF_TRACK
    header = struct.pack(">4sIHHH", b"MThd", 6, 0, 1, _TICKS_PER_BEAT)
    return header + struct.pack(">4sI", b"MTrk", len(track)) + track
