"""XDF, Excel workbooks and MATLAB files."""

import datetime
import gzip
import io
import struct
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from container_files import xdf_stream
from myosynth.common.errors import UserError
from myosynth.outputs.lsl import BAND_CHANNELS, SOUND_CHANNELS
from recording_files import COUNTS, advised, in_one_folder, reading, refusal

TIME_S = np.arange(600) / 250
LABELS = ["rest"] * 250 + ["fist"] * 350


def xdf(*streams):
    return b"XDF:" + b"".join(xdf_stream(place, *each) for place, each in enumerate(streams, 1))


def muscles(stamps_s=5000 + TIME_S, rate_hz=250):
    return "Arm", "EMG", rate_hz, ["Flexor", "Extensor"], stamps_s, COUNTS


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def matlab(version="5", is_packed=True, **variables):
    file = io.BytesIO()
    savemat(file, variables, format=version, do_compression=is_packed)
    return file.getvalue()


def matlab_7_3(**variables):
    with h5py.File("new.mat", "w", userblock_size=512) as store:
        for name, values in variables.items():
            store.create_dataset(name, data=np.atleast_2d(values).T, compression="gzip")
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + Path("new.mat").read_bytes()[128:]


def assert_is_the_lesson(recording, names=("flexor", "extensor"), labels=LABELS):
    assert recording.time_s == pytest.approx(TIME_S)
    assert list(recording.signals) == list(names)
    assert np.transpose(list(recording.signals.values())).tolist() == COUNTS.tolist()
    assert (None if recording.labels is None else recording.labels.tolist()) == labels


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_xdf_gives_the_bodys_stream_with_markers_as_labels(pack):
    markers = "Prompts", "Markers", 0, ["text"], [5000, 5001], [["Rest"], ["Fist"]]
    sound = "Microphone", "Audio", 1000, [""], np.arange(2400) / 1000, np.ones((2400, 1))
    data = pack(xdf(markers, sound, muscles()))
    recording, warnings = reading(data)
    assert_is_the_lesson(recording)
    assert recording.units == {"flexor": "uV", "extensor": "uV"}
    assert "--part chooses: microphone" in warnings
    assert reading(data, part="Microphone")[0].rate_hz == 1000
    assert "one of: arm, microphone" in refusal(data, "--part", "leg")


def test_xdf_stamps_in_bursts_are_made_steady_and_a_wrong_rate_is_reported():
    recording, warnings = reading(xdf(muscles(5000 + np.arange(600) // 10 / 25, 500)))
    assert_is_the_lesson(recording, labels=None)
    assert "header says 500 Hz" in warnings


def test_our_own_lsl_streams_come_back_as_an_arm():
    frames = np.tile([100, -600, 800, 1, 0, 40, 10, 0, 0], (100, 1))
    band = "rig-left", "EMG", 0, BAND_CHANNELS, 70 + np.arange(100) / 50, frames, ""
    sound = "rig-sound", "Control", 0, SOUND_CHANNELS, np.arange(400) / 200, np.ones((400, 6)), ""
    recording, _ = reading(xdf(sound, band), rename="1=fist")
    assert list(recording.signals) == ["effort1", "effort2", "effort3", "effort4"]
    assert recording.acceleration_g[:, 0] == pytest.approx([0.1, -0.6, 0.8])
    assert (recording.rate_hz, set(recording.labels)) == (50, {"fist"})


def test_an_interrupted_xdf_gives_its_whole_chunks():
    recording, warnings = reading(xdf(muscles())[:-3])
    assert recording.signals["extensor"].tolist() == COUNTS[:500, 1].tolist()
    assert "cut short" in warnings


@pytest.mark.parametrize("clock", ["Time (s)", "Timestamp"])
def test_a_workbook_reads_like_the_csv_of_its_longest_sheet(clock):
    noon = datetime.datetime(2026, 3, 1, 12)
    times = [noon + datetime.timedelta(seconds=s) if clock == "Timestamp" else s for s in TIME_S]
    rows = [
        [None, t, *row, 1 + (t > times[249])] for t, row in zip(times, COUNTS.tolist(), strict=True)
    ]
    rows = [[*row[:-1], int(row[-1])] for row in rows]
    data = workbook(
        Notes=[["Left arm"]],
        Data=[["Day 1"], [], [None, clock, "Flexor", "Extensor", "Class"], *rows],
    )
    recording, warnings = reading(data, rename="1=rest,2=fist")
    assert_is_the_lesson(recording)
    assert "read the sheet data" in warnings


def test_a_workbooks_numbers_may_be_typed_as_text_with_decimal_commas():
    data = workbook(Data=[["time_s", "a"], [0.5, "1,5"], [0.75, "2,25"]])
    recording = advised(data, refusal(data), "--decimal comma")
    assert (recording.time_s.tolist(), recording.signals["a"].tolist()) == (
        [0.5, 0.75],
        [1.5, 2.25],
    )


def test_damage_in_a_workbook_is_blamed_on_its_row():
    rows = [[], [], ["time_s", "a"], *([i / 100, None if i == 5 else i % 3] for i in range(20))]
    error = refusal(data := workbook(Data=rows))
    assert "line 9: a is empty" in error
    assert len(advised(data, error, "--skip-damaged").time_s) == 19


@pytest.mark.parametrize(
    ("variables", "names", "labels"),
    [
        ({"data": COUNTS, "Fs": 250}, ("ch1", "ch2"), None),
        ({"data": np.c_[TIME_S, COUNTS].T}, ("ch1", "ch2"), None),
        ({"t": TIME_S, "a": COUNTS[:, :1], "b": COUNTS[:, 1], "gains": [1, 2]}, ("a", "b"), None),
        (
            {"s": {"emg": COUNTS, "srate": 250, "label": np.array(LABELS, object)}},
            ("emg1", "emg2"),
            LABELS,
        ),
        (
            {"emg": COUNTS, "frequency": 250, "stimulus": np.arange(600) // 300 * 3.0},
            ("emg1", "emg2"),
            [""] * 300 + ["3"] * 300,
        ),
    ],
)
def test_matlab_arrays_of_one_length_are_a_table(variables, names, labels):
    assert_is_the_lesson(reading(matlab(**variables))[0], names, labels)


def test_a_matlab_variable_is_chosen_with_its_clock():
    data = matlab(emg=COUNTS, time=TIME_S, audio=np.arange(5000) % 7, fs=8000)
    assert "left out emg, time. --part" in reading(data)[1]
    assert_is_the_lesson(reading(data, part="emg")[0], ("emg1", "emg2"), None)


def test_matlab_4_has_no_title():
    data = matlab("4", val=COUNTS.T.astype(np.int16), freq=50, fs=250)
    assert_is_the_lesson(reading(data)[0], ("ch1", "ch2"), None)


def test_variables_beside_a_matrix_are_reported_and_may_be_labels():
    data = matlab(X=COUNTS, y=np.arange(600) >= 250, glove=np.sin(99 * TIME_S), fs=250)
    assert "took all of X, y, glove as signals" in reading(data)[1]
    recording, _ = reading(data, part="x", label_column="y", rename="0=rest,1=fist")
    assert_is_the_lesson(recording, ("x1", "x2"))


def test_no_damaged_word_of_an_unpacked_matlab_file_crashes_scipy():
    fields = {"emg": COUNTS[:3], "label": np.array(["a", "", "b"], object)}
    whole, outcomes = matlab(is_packed=False, s=fields, fs=250), set()
    assert len(reading(whole)[0].time_s) == 3
    for place in range(128, len(whole), 4):
        for word in (0, 2, 5, 14, 0x80C, 1 << 30):
            try:
                reading(whole[:place] + struct.pack("<I", word) + whole[place + 4 :])
                outcomes.add("read")
            except UserError as error:
                outcomes.add(str(error).split()[0].strip(","))
    assert outcomes == {"read", "input"}


def test_matlab_7_3_needs_its_extra(monkeypatch):
    data = matlab_7_3(data=COUNTS, fs=250)
    assert_is_the_lesson(reading(data)[0], ("ch1", "ch2"), None)
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "pip install h5py" in refusal(data)


def zipped(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


def far_cell():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["SA1048576"] = 1
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: zipped("xl/worksheets/sheet1.xml", bytes(20 << 20)), "200 times its size"),
        (lambda: matlab(data=np.zeros(3 << 20)), "200 times its size"),
        (lambda: matlab_7_3(data=np.zeros(3 << 20)), "200 times its size"),
        (far_cell, "8 GB in memory"),
        (lambda: matlab(data=np.ones((700, 600))), "600 channels"),
        (lambda: xdf(("A", "EEG", 1, [""] * 600, [], [])), "600 channels"),
        (
            lambda: xdf(muscles()).replace(struct.pack("<BI", 4, 100), b"\4\0\0\0\x70"),
            "more samples",
        ),
        (lambda: matlab()[:128] + struct.pack("<4I", 14, 8, 99, 0), "no known type"),
        (lambda: zipped("Raw Data.csv", "t,a"), "Unpack it"),
        (lambda: matlab(note="none", fs=250), "no vector or matrix"),
        (lambda: workbook(), "no samples"),
        (lambda: xdf(), "no samples"),
    ],
)
def test_the_limits_hold_inside_containers(content, message):
    assert message in refusal(content())


WHOLE = [
    xdf(muscles()),
    matlab(data=COUNTS, fs=250),
    workbook(Data=np.c_[TIME_S, COUNTS][:20].tolist()),
]


@in_one_folder
@given(st.sampled_from(WHOLE), st.floats(0, 1), st.integers(0, 255), st.booleans())
def test_a_damaged_container_gives_a_sound_recording_or_a_message(whole, share, byte, is_cut):
    place = int(share**2 * len(whole))
    try:
        data = whole[:place] + bytes([byte]) + whole[place + 1 :] * (not is_cut)
        recording, _ = reading(data, skip_damaged=True)
    except UserError as error:
        assert str(error).startswith("input")
    else:
        assert (np.diff(recording.time_s) > 0).all()
        assert all(np.isfinite(values).all() for values in recording.columns.values())
