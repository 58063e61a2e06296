"""Other programs' headers, motion under its usual names, and labels."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

import myosynth as api
from myosynth.common.errors import UserError
from recording_files import COUNTS, advised, capture, in_one_folder, reading, refusal, saved
from support import myosynth, synthetic_columns, write_csv

A, B = COUNTS[:60].T
TILT_G = np.array([0.1, -0.6, 0.8])


def signals(recording):
    return {name: values.tolist() for name, values in recording.signals.items()}


def opensignals(*devices):
    described = {
        f"00:0{place}": {"position": place, "sampling rate": 100, "column": columns}
        for place, columns in reversed(list(enumerate(devices)))
    }
    return [
        "# OpenSignals Text File Format. Version 1",
        f"# {json.dumps(described)}",
        "# EndOfHeader",
    ]


def labview(names, rows, steps="0.004000\t0.004000"):
    segment = ["Channels\t2\t", "Samples\t30\t30\t", "Y_Unit_Label\tVolts\tmV\t"]
    segment += [f"Delta_X\t{steps}\t", "***End_of_Header***\t\t", f"{names}\tComment"]
    title = ["LabVIEW Measurement\t", "Time\t09:08:07.01", "***End_of_Header***\t", "\t"]
    return [*title, *segment, f"{rows[0]}\tfirst try", *rows[1:30], "\t", *segment, *rows[30:]]


def trigno(has_times=False):
    """Two sensors: 60 and 30 samples of EMG, and 6 of acceleration."""
    columns = [
        ("EMG 1 (mV)", 1000, A),
        *((f"ACC {n} (G)", 100, [g] * 6) for n, g in zip("XYZ", TILT_G, strict=True)),
    ]
    columns = [*columns, ("EMG 1 (mV)", 500, B[:30])]
    table = []
    for place, (name, rate_hz, values) in enumerate(columns):
        sensor = {0: "Arm (111)", 4: "Leg (222)"}.get(place, "")
        mode = "sensor mode: 55" * bool(sensor)
        if has_times:
            times = np.arange(len(values)) / rate_hz
            table.append([sensor, mode, f"{name.split(' (')[0]} Time Series (s)", "", "", *times])
            sensor = mode = ""
        table.append(
            [sensor, mode, name, f"{rate_hz} Hz", *[f"{1 / rate_hz} s"] * has_times, *values]
        )
    rows = [[each[i] if i < len(each) else "" for each in table] for i in range(len(table[0]))]
    title = ["Application:, Trigno Discover (2.1)", "Collection Length (seconds):, 0.06"]
    return [*title, *(", ".join(map(str, row)) for row in rows)]


def test_opensignals_counts_its_samples_and_has_pins():
    header = opensignals(["nSeq", "I1", "O1", "A1"], ["nSeq", "DI", "A1"])
    rows = [f"{i % 16}\t{int(i > 9)}\t0\t{A[i]}\t{i}\t0\t{B[i]}\t" for i in range(60) if i != 20]
    recording, warnings = reading(header + rows)
    assert signals(recording) == {
        "a1": np.delete(A, 20).tolist(),
        "a1_2": np.delete(B, 20).tolist(),
    }
    assert recording.time_s == pytest.approx(np.delete(np.arange(60), 20) / 100)
    assert "1 sample is missing" in warnings
    labelled = advised(header + rows, "--label-column i1", "--label-column i1")
    assert labelled.labels[9:11].tolist() == ["0", "1"]


@pytest.mark.parametrize("marks", ["\t.", "\t,", ",."])
@pytest.mark.parametrize(
    ("names", "template"),
    [
        ("X_Value\tLeft\tRight", "{s:.6f}\t{a}.0\t{b}.0"),
        ("X_Value\tLeft\tRight", "\t{a}.0\t{b}.0"),
        ("X_Value\tLeft\tX_Value\tRight", "{s:.6f}\t{a}.0\t{s:.6f}\t{b}.0"),
    ],
)
def test_labview_with_any_number_of_clocks(names, template, marks):
    lines = [
        line.translate(str.maketrans("\t.", marks)) for line in labview(names, capture(template))
    ]
    recording, warnings = reading(lines)
    assert signals(recording) == {"left": A.tolist(), "right": B.tolist()}
    assert recording.time_s == pytest.approx(np.arange(60) / 250)
    assert (recording.units, warnings) == ({"left": "V", "right": "mV"}, "")


def test_a_labview_segment_that_starts_at_zero_is_a_new_take():
    lines = labview("X_Value\tLeft\tRight", capture("{s:.6f}\t{a}\t{b}", 30) * 2)
    assert reading(lines)[0].takes == [slice(0, 30), slice(30, 60)]


@pytest.mark.parametrize("marks", [",.", ";,"])
@pytest.mark.parametrize("has_times", [False, True])
def test_trigno_discover_gives_each_column_its_rate(has_times, marks):
    recording, _ = reading(
        [line.translate(str.maketrans(",.", marks)) for line in trigno(has_times)]
    )
    assert signals(recording) == {"arm emg 1": A.tolist(), "leg emg 1": B[:30].repeat(2).tolist()}
    assert (recording.rate_hz, set(recording.units.values())) == (1000, {"mV"})
    assert recording.acceleration_g == pytest.approx(np.outer(TILT_G, np.ones(60)))


def test_trignos_table_of_markers_gives_labels():
    lines = trigno(has_times=True)
    lines[6] += ", , Type, Name, Label, Time (s), , Pair"
    lines[7] += ", , General, E1, Rest, 0, , "
    lines[8] += ", , General, Fist, , 0.04, , "
    assert reading(lines)[0].labels.tolist() == ["rest"] * 40 + ["fist"] * 20


def test_labviews_untimed_and_untitled_channels():
    lines = labview("X_Value\tUntitled\tUntitled", capture("{i}\t{a}\t{b}"), "1.0\t1.0")
    advice = reading(lines)[1].replace("HZ", "250")
    recording = advised(lines, advice, "--time-column none --rate 250")
    assert signals(recording) == {"untitled": A.tolist(), "untitled_3": B.tolist()}
    assert recording.rate_hz == 250


def test_a_signal_named_like_a_marker_may_start_still():
    values = np.r_[np.zeros(300), np.arange(300) * 7 % 300 / 8]
    recording, _ = reading(["time,trigger", *(f"{i / 250},{v}" for i, v in enumerate(values))])
    assert recording.labels is None and signals(recording) == {"trigger": values.tolist()}


def test_notes_beside_a_table_do_not_cost_its_names():
    rows = [row + (",,3.5" if i == 1 else ",,") for i, row in enumerate(capture("{s},{a}"))]
    recording, warnings = reading(["time,emg,,", *rows])
    assert signals(recording) == {"emg": A.tolist()} and "left out column 4" in warnings


def test_only_brackets_make_a_unit_of_a_name():
    assert reading(["time,v,emg (mV)", *capture("{s},{a},{b}")])[0].units == {"emg (mv)": "mV"}


def test_a_hole_in_a_vendors_column_is_called_missing():
    rows = capture("{s}\t{a}\t{b}")
    rows[5] = "0.02\t\t7"
    assert "line 16: a is missing" in refusal(labview("X_Value\tA\tB", rows))


def test_acceleration_in_an_unknown_unit_is_reported():
    assert "about 600 g" in reading(motion_lines("ax,ay,az", [400, 400, 200]))[1]


@pytest.mark.parametrize("padding", [",", "0,0"])
def test_emgworks_gives_each_column_its_clock(padding):
    lines = ["Label: Biceps: EMG 1 Sampling frequency: 1.000000e+003 Number of points: 60"]
    lines += ['X[s],"Biceps: EMG 1",X[s],"Triceps: EMG 2 [V]"']
    lines += [
        f"{i / 1000},{A[i]}," + (f"{i / 500},{B[i]}" if i < 30 else padding) for i in range(60)
    ]
    recording, _ = reading(lines)
    expected = {"biceps: emg 1": A.tolist(), "triceps: emg 2": B[:30].repeat(2).tolist()}
    assert (signals(recording), recording.rate_hz) == (expected, 1000)


@in_one_folder
@given(
    st.sampled_from(
        [
            trigno(),
            trigno(True),
            labview("X_Value\tA\tB", capture("\t{a}\t{b}")),
            opensignals(["nSeq", "A1"]) + capture("{i}\t{a}"),
        ]
    ),
    st.lists(
        st.tuples(st.integers(0, 700), st.integers(0, 40), st.text('0,.\t\n"x{-', max_size=3)),
        max_size=3,
    ),
)
def test_a_mangled_header_gives_a_sound_recording_or_a_message(lines, edits):
    text = "\n".join(lines)
    for start, length, new in edits:
        text = text[:start] + new + text[start + length :]
    try:
        recording, _ = reading(text, skip_damaged=True)
    except UserError as error:
        assert str(error).startswith("input")
    else:
        assert (np.diff(recording.time_s) > 0).all()
        assert all(np.isfinite(values).all() for values in recording.columns.values())


@pytest.mark.parametrize("note", ["# Sampling Rate (Hz):= 1000.00", "Sample rate: 1 kHz"])
def test_a_rate_noted_above_any_table_is_used(note):
    assert reading([note, *capture("{a},{b}")])[0].rate_hz == 1000
    assert "--rate" in refusal(["Sample rate: 2 ms", *capture("{a},{b}")])


@pytest.mark.parametrize(
    ("header", "template", "names"),
    [
        ("Time (s),Sensor 1: EMG (V),Class", "{s},{a},0", ["sensor 1: emg (v)"]),
        ("No.,Time (s),EMG,Class", "{i},{s},{a},0", ["emg"]),
        ("Arm: left,Amp.", "{a},{b}", ["arm: left", "amp"]),
        ("Time (s) EMG (mV)", "{s} {a}", ["emg (mv)"]),
        ("Hora (HH:MM:SS.ms),Brazo", "12:00:{s:06.3f},{a}", ["brazo"]),
        ("Raw,When", "{a},t={s}", ["raw"]),
        ("EMG (gain=1000),EMG 2 (gain=500)", "{a},{b}", ["emg (gain=1000)", "emg 2 (gain=500)"]),
    ],
)
def test_punctuation_does_not_stop_a_header(header, template, names):
    recording, _ = reading([header, *capture(template)], rate_hz=250)
    assert list(recording.signals) == names and recording.signals[names[0]].tolist() == A.tolist()
    assert (recording.labels is not None) == ("Class" in header)


@pytest.mark.parametrize(
    ("none", "event"), [("0", "2"), ("0.000", "2.000"), ("", "2"), ("0", "[2]")]
)
def test_a_marker_is_no_signal(none, event):
    rows = capture("{s},{a},0,")
    lines = [
        "timestamps,TP9,Digital 1,Marker0",
        *(row + (event if i == 7 else none) for i, row in enumerate(rows)),
    ]
    recording, _ = reading(lines)
    assert signals(recording) == {"tp9": A.tolist()}
    assert recording.labels[6:9].tolist() == ["", "2", ""]


def motion_lines(header, *values):
    return [f"time (s),{header}", *capture(",".join(["{s}", *map(str, np.concatenate(values))]))]


@pytest.mark.parametrize(
    ("name", "per_g", "turn", "per_dps"),
    [
        ("Acceleration {} (m/s^2)", 9.80665, "Gyroscope {} (rad/s)", np.pi / 180),
        ("Beschleunigung {} (m/s²)", 9.80665, "Drehrate {} (°/s)", 1),
        ("acc_{}", 1, "gyro_{}", 1),
        ("a{}", 9.80665, "g{}", np.pi / 180),
        ("Ac{}", 16_384, "Gy{} (dps)", 1),
        ("accel{}", 1000, "gyr{} [deg/sec]", 1),
        ("{}_mg", 1000, "{}_dps", 1),
        ("{}-axis (g)", 1, "{}-axis (deg/s)", 1),
        ("{}Acc", 16_384, "{}Gyro (dps)", 1),
        ("accelerometerAcceleration{}(G)", 1, "rotationRate{}", np.pi / 180),
    ],
)
def test_motion_is_known_under_its_usual_names_and_units(name, per_g, turn, per_dps):
    header = ",".join(form.format(axis) for form in (name, turn) for axis in "zyx")
    turn_dps = np.array([30.0, 20, -10])
    recording, _ = reading(motion_lines(header, TILT_G[::-1] * per_g, turn_dps[::-1] * per_dps))
    assert not recording.signals
    assert recording.acceleration_g[:, 0] == pytest.approx(TILT_G)
    assert recording.rotation_dps[:, 0] == pytest.approx(turn_dps)


def test_a_phones_recording_is_an_arms_and_its_magnitude_is_no_muscle():
    time_s = np.arange(150) / 50
    angle = np.clip(time_s - 1.2, 0, 0.8)
    axes = {"x": np.sin(angle), "y": 0 * angle, "z": np.cos(angle)}
    phone = {f"Acceleration {n} (m/s^2)": 9.80665 * g for n, g in axes.items()}
    write_csv(
        "phone.csv", {"Time (s)": time_s, **phone, "Absolute acceleration (m/s^2)": 9.8 + angle}
    )
    write_csv("ours.csv", {"time_s": time_s, **{f"a{n}": g for n, g in axes.items()}})
    phones, ours = api.read("phone.csv"), api.read("ours.csv")
    assert not phones.signals and phones.acceleration_g == pytest.approx(ours.acceleration_g)


@pytest.mark.parametrize(
    ("file", "scale", "is_motion", "warning"),
    [
        ("TotalAcceleration.csv", 9.80665, True, "m/s2"),
        ("renamed.csv", 9.80665, True, "m/s2"),
        ("Accelerometer.csv", 0.3, True, "lacks gravity"),
        ("walk.csv", 0.3, False, "name them like `acc x (m/s^2)`"),
        ("Gyroscope.csv", 1, False, "for signals"),
        ("Magnetometer.csv", 40, False, "for signals"),
    ],
)
def test_sensor_logger_names_the_sensor_only_in_the_files_name(file, scale, is_motion, warning):
    values = ",".join(map(str, scale * TILT_G[::-1]))
    rows = [f"{17 * 10**17 + 20_000_000 * i},{i / 50},{values}" for i in range(40)]
    result = myosynth("convert", saved(["time,seconds_elapsed,z,y,x", *rows], file))
    assert warning in result.err
    last = {name: float(value) for name, value in result.rows()[-1].items()}
    assert last["time_s"] == 0.78
    assert last["ax" if is_motion else "x"] == pytest.approx(0.1 * scale / 9.80665**is_motion)


def test_a_mostly_empty_column_costs_no_rows():
    rows = [
        row + (",0.1,-0.6,0.8,3.7" if i % 10 == 0 else ",,,,")
        for i, row in enumerate(capture("{ms},{a}"))
    ]
    recording, warnings = reading(["millis,emg,ax,ay,az,battery", *rows])
    assert signals(recording) == {"emg": A.tolist()} and "battery" in warnings
    assert recording.acceleration_g[:, -1] == pytest.approx(TILT_G)


@pytest.mark.parametrize("separator", [";", "\t", " "])
def test_the_first_decimal_comma_may_come_late(separator):
    lines = [f"{2 * i}{separator}{'0' if i < 320 else '-0,25'}" for i in range(700)]
    recording, _ = reading([f"time_ms{separator}emg", *lines])
    assert recording.signals["emg"].tolist() == [0] * 320 + [-0.25] * 380


def test_quotes_after_a_space_go_in_every_block():
    lines = ["time_s, a, label", *(f'{i / 500}, {i % 7}.{"0" * 200}, "rest"' for i in range(2000))]
    assert set(reading(lines)[0].labels) == {"rest"}


@pytest.mark.parametrize("rename", ["1=Rest, 2=1,=idle", {1: "rest", 2: "1", "": "idle"}])
def test_labels_are_renamed_all_at_once(rename):
    path = saved(["time_s,a,class", "0,1,1.0", "1,2,2", "2,1,3", "3,5,"])
    assert api.read(path, rename=rename).labels.tolist() == ["rest", "1", "3", "idle"]


def test_a_wrong_rename_is_explained():
    lines = ["time_s,a,class", "0,1,1", "1,2,2"]
    assert "no label 7 to rename. It has: 1, 2" in reading(lines, rename="7=rest")[1]
    for rename in ("rest", "1=a,1=b"):
        assert "like 1=rest,2=fist" in refusal(lines, "--rename", rename)


def test_training_lists_numbered_classes_and_its_advice_works():
    columns = synthetic_columns(["fist"])
    write_csv("lesson.csv", columns | {"label": np.where(columns["label"] == "rest", 1, 2)})
    train = ("train", "gestures", "lesson.csv", "--out", "model.json")
    error = myosynth(*train, expect=1).err
    assert "labels are: 1, 2" in error
    myosynth(*train, *re.search(r"--rename [\w=,]+", error)[0].split())
    assert "fist" in myosynth("classify", "model.json", "lesson.csv").out


def test_the_advice_for_a_word_called_unknown_works():
    columns = synthetic_columns(["fist", "flexion"] * 3, hold_s=0.6)
    write_csv(
        "words.csv", columns | {"label": np.char.replace(columns["label"], "fist", "unknown")}
    )
    train = ("train", "words", "words.csv", "--out", "model.json")
    error = myosynth(*train, expect=1).err
    assert "labels are: flexion, unknown" in error
    assert "other" in myosynth(*train, *re.search(r"--rename [\w=]+", error)[0].split()).out


def test_spike_recorders_events_label_the_sound_beside_them():
    wavfile.write("arm.wav", 100, A.astype(np.int16))
    events = (
        "# Marker IDs.\r\n# Marker ID,\tTime (in s)\r\n1,\t0.1\r\n_neuron0,\t0.2\r\nFist,\t0.4\r\n?"
    )
    Path("arm-events.txt").write_text(events, newline="")
    result = myosynth("convert", "arm.wav", "--rename", "1=rest")
    assert [row["label"] for row in result.rows()] == [""] * 10 + ["rest"] * 30 + ["fist"] * 20
    assert "line 6 of arm-events.txt" in result.err
    assert api.read("arm.wav", label_column="none").labels is None


@pytest.mark.parametrize(
    ("name", "rate_hz", "rows", "columns"),
    [
        ("bursty-host-clock.csv", 400, 56, "left right"),
        ("packet-clock-steps-back.csv", 256, 48, "e1 e2 e3 e4 spare"),
        ("value-then-t-equals.txt", 200, 55, "ch1"),
        ("colon-microseconds.csv", 250, 55, "channel1 channel2"),
        ("nanosecond-clock.csv", 50, 40, "z y x"),
        ("opensignals.txt", 100, 52, "a2"),
        ("labview.lvm", 1000, 34, "forearm"),
        ("rates-in-a-row.csv", 1259.2593, 50, "emg 1 ax ay az"),
        ("phone-acceleration.csv", 50, 30, "ax ay az"),
        ("ganglion-first-counter-0.csv", 200, 55, "ch1 ch2 ch3 ch4"),
    ],
)
def test_files_in_the_shape_of_published_ones(data, name, rate_hz, rows, columns):
    recording = api.read(data / "cases" / name)
    assert recording.rate_hz == pytest.approx(rate_hz, rel=0.01)
    assert (recording.takes, " ".join(recording.columns)) == ([slice(0, rows)], columns)
