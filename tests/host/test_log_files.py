"""Reading logs: the version 1 fixture, its damaged copies, and arbitrary bytes."""

import gzip
import json
from pathlib import Path

import mido
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from myocore.frames import FRAME_BYTES, Frame
from myocore.messages import FRAME
from myosynth.common.errors import UserError
from myosynth.logs.export import csv_text, midi_file
from myosynth.logs.health import UNDECODED, Health
from myosynth.logs.reader import Log
from myosynth.logs.records import Stamper, spelled_out
from myosynth.logs.survey import Survey
from recorded_midi import notes_held, notes_played
from stage_support import LOG_V1, records
from support import myosynth, read_csv

COPY = Path("copy.jsonl")
HEADER, *LINES = LOG_V1.read_bytes().splitlines(keepends=True)
in_one_folder = settings(
    max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


def test_the_version_1_log_exports_reports_and_replays():
    rows, frames = myosynth("export", LOG_V1).rows(), records(LOG_V1, "frame")
    assert [(row["band"], int(row["sequence"]), float(row["time_s"])) for row in rows] == [
        (each["band"], each["sequence"], each["time_s"]) for each in frames
    ]
    assert "Left band: " in myosynth("report", LOG_V1, "--out", "report.html").out
    assert "Dropouts" in Path("report.html").read_text()
    myosynth("replay", LOG_V1)
    last = records(LOG_V1, "sound")[-1]
    assert read_csv("out/outputs.csv")["pitch_volts"][-1] == pytest.approx(
        last["pitch_cents"] / 1200, abs=0.002
    )


def test_mido_reads_the_exported_file():
    myosynth("export", LOG_V1, "--format", "midi", "--out", "show.mid")
    song, sounds = mido.MidiFile("show.mid"), records(LOG_V1, "sound")
    assert notes_played(song)[-1] == 48 + sounds[-1]["pitch_cents"] // 100
    assert not notes_held(song)
    assert song.length == pytest.approx(sounds[-1]["time_s"])


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode() + b'{"type":"frame","time_s":0.5',
        lambda text: text.encode() + bytes(4096),
        lambda text: text.replace("}\n", "}\n[oops\n", 9).encode(),
    ],
)
def test_copies_and_torn_logs_give_the_same_rows(saved):
    COPY.write_bytes(saved(LOG_V1.read_text()))
    assert myosynth("export", COPY).out == myosynth("export", LOG_V1).out


def test_damage_is_counted_and_other_files_are_refused():
    COPY.write_bytes(HEADER + b"".join(LINES)[:-9])
    assert "skipped 1 " in myosynth("export", COPY).err
    COPY.write_bytes(HEADER.replace(b'"version":1', b'"version":2', 1))
    assert "version 2" in myosynth("report", COPY, expect=1).err
    assert "cannot read" in myosynth("export", "missing.jsonl", expect=1).err
    COPY.write_bytes(HEADER)
    assert "lasts 0 s" in myosynth("replay", COPY, expect=1).err
    assert "0 frames" in myosynth("report", COPY).out


def frame_record(time_s, sequence, sensor_s):
    frame, data = Frame(), bytearray(FRAME_BYTES)
    frame.sequence, frame.time_us = sequence % 65536, round(sensor_s * 1e6) % 2**30
    frame.pack_into(data)
    return {"type": "frame", "time_s": time_s, "host_s": 0, "raw": data.hex()}


@pytest.mark.parametrize("gap_s", [0.01, 300, 327.68, 2000])
def test_loss_is_counted_across_wraps_of_the_sequence_and_the_clock(gap_s):
    health, steps = Health(), round(200 * gap_s)
    health.add([frame_record(1, 65_535, 1073)])
    health.add([frame_record(1.004 + gap_s, 65_535 + steps, 1073 + gap_s)])
    assert (health.bands["left"].lost, health.bands["left"].restarts) == (steps - 1, 0)


def test_a_restarted_band_is_not_taken_for_a_wrap():
    health = Health()
    health.add([frame_record(60, 12_000, 61), frame_record(65, 101, 1.5)])
    assert (health.bands["left"].lost, health.bands["left"].restarts) == (100, 1)


def test_a_long_log_keeps_its_dropouts_and_its_jitter():
    times_s = [0.005 * n + 0.002 * (n % 2) for n in range(400)] + [1000]
    frames = [frame_record(at_s, n, 0.005 * n) for n, at_s in enumerate(times_s)]
    COPY.write_bytes(HEADER + "".join(json.dumps(each) + "\n" for each in frames).encode())
    survey = Survey(Log(COPY))
    assert survey.dropouts["left"] == [pytest.approx((1.997, 998.003))]
    assert survey.health.bands["left"].jitter_ms == pytest.approx(2, abs=0.02)
    assert survey.sums("left frames").sum() == 401


@given(st.binary(min_size=18, max_size=18), st.sampled_from([0, 1, 3]), st.integers(0, 2))
def test_the_table_reads_a_frame_as_the_firmware_does(rest, version, band):
    data, frame = bytes([version, band]) + rest, Frame()
    row = Health().add([{"type": "frame", "time_s": 0, "host_s": 0, "raw": data.hex()}])[0]
    if frame.unpack_from(data):
        fields = [row[name].tolist() for name in row.dtype.names[1:8]]
        assert fields[:5] == [frame.band, frame.sequence, frame.time_us, frame.gesture, frame.flags]
        assert fields[5:] == [[frame.x_mg, frame.y_mg, frame.z_mg], list(frame.efforts_percent)]
    else:
        assert row["band"] == UNDECODED


def use(data):
    COPY.write_bytes(data)
    log = Log(COPY)
    Survey(log)
    Path("copy.mid").write_bytes(midi_file(log))
    assert not notes_held(mido.MidiFile("copy.mid"))
    return "".join(csv_text(log)).count("\n") - 1


@in_one_folder
@given(st.sampled_from([b"", b"\x1f\x8b", b"\xff\xfe", HEADER[:40]]), st.binary())
def test_arbitrary_bytes_are_not_a_log(start, data):
    with pytest.raises(UserError):
        use(start + data)


@in_one_folder
@given(st.integers(0, 3000), st.integers(0, 10), st.binary() | st.sampled_from([b"9", b"-", b"e9"]))
def test_damage_costs_only_its_own_lines(at, length, data):
    body = b"".join(LINES[:40])
    assert use(HEADER + body[:at] + data + body[at + length :]) >= body.count(b'"frame"') - 2


@in_one_folder
@given(
    st.lists(
        st.tuples(st.integers(8, 12), st.binary(max_size=30) | st.binary(min_size=15, max_size=24))
    )
)
def test_whatever_the_master_sends_is_kept(messages):
    stamper = Stamper()
    kept = [spelled_out(stamper.record(kind, payload, 0, 0)) for kind, payload in messages]
    assert all(
        each["raw"].endswith(sent[4:].hex()) for each, (_, sent) in zip(kept, messages, strict=True)
    )
    rows = use(HEADER + "".join(json.dumps(each) + "\n" for each in kept).encode())
    assert rows == sum(kind == FRAME and len(payload) >= 4 for kind, payload in messages)
