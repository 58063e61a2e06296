import gzip
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myosynth.common.errors import UserError
from myosynth.common.files import read_document
from myosynth.recordings.reading import examine
from myosynth.recordings.reading_hints import Hints
from myosynth.rig import load_rig
from recording_files import COUNTS, capture, converted, in_one_folder, refusal, saved
from support import FIXTURES, myosynth, synthetic_columns, write_csv

CLEAN = "time_s,flexor,label\n0,-1200.5,rest\n0.004,2.25,rest\n0.008,7,flexión\n"
BOOT = [
    "ets Jun  8 2016 00:22:57",
    "",
    "rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)",
    "configsip: 0, SPIWP:0xee",
    "mode:DIO, clock div:1",
    "load:0x3fff0030,len:1184",
    "ho 0 tail 12 room 4",
    "\x1b[0;32mI (29) boot: ESP-IDF v5.1 2nd stage bootloader\x1b[0m",
    "entry 0x400805e4",
]


def assert_is_the_capture(columns, names=("ch1", "ch2"), rows=slice(60)):
    assert list(columns)[: 1 + len(names)] == ["time_s", *names]
    assert columns["time_s"] == pytest.approx(np.arange(len(COUNTS[rows])) / 250)
    for name, counts in zip(names, COUNTS[rows].T, strict=False):
        assert columns[name].tolist() == counts.tolist()


@in_one_folder
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n  \n"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,"]),
    title=st.sampled_from(["", "Left arm, 3 May\n\n", "sep=;\n", "Rate,250,Hz\n"]),
    cell=st.sampled_from(["{}", " {} ", '"{}"']),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    is_packed=st.booleans(),
)
def test_the_way_a_file_was_saved_changes_nothing(
    encoding, line_end, marks, title, cell, case, is_packed
):
    separator, decimal = marks
    lines = [
        separator.join(cell.format(case(each).replace(".", decimal)) for each in line.split(","))
        for line in CLEAN.splitlines()
    ]
    data = (title + line_end.join(lines)).encode(encoding)
    path = saved(gzip.compress(data) if is_packed else data)
    assert myosynth("convert", path).out == CLEAN.replace("\n0,", "\n0.0,")


@pytest.mark.parametrize(
    ("header", "template", "names"),
    [
        ([], "{ms},{a},{b}", ("ch1", "ch2")),
        ([], "{a}\t{us}\t{b}", ("ch1", "ch2")),
        ([], "{a} {b}  {ms}", ("ch1", "ch2")),
        ([], "{i}, {ms}, {a}, {b},", ("ch1", "ch2")),
        ([], "{s};{a}", ("ch1",)),
        ([], "12:00:01.123 -> {ms},{a},{b}", ("ch1", "ch2")),
        (["EMG1,EMG2,Micros"], "{a},{b},{us}", ("emg1", "emg2")),
        (["Time (ms),A,B", "ms,mV,mV"], "{ms},{a},{b}", ("a", "b")),
        (["12:00:00.001 -> Timestamp,A"], "12:00:01.123 -> {us},{a}", ("a",)),
        (["Uptime,A"], "{ms},{a}", ("a",)),
        (["Sensor ready"], "{ms} {a}", ("ch1",)),
        ([], "t:{ms},Raw:{a},Env:{b}", ("raw", "env")),
        ([], "EMG 1: {a}\tEMG 2: {b}\tmillis: {ms}", ("emg 1", "emg 2")),
        ([], "12:00:01.123 -> ms={ms} a={a}", ("a",)),
        ([], ">ms:{ms}\n>a:{a}\n>b:{b}", ("a", "b")),
    ],
)
def test_a_serial_capture_is_timed_by_its_clock(header, template, names):
    lines = capture(template)
    columns, warnings = converted([*BOOT, *header, *lines[:30], *BOOT, *header[:1], *lines[30:]])
    assert_is_the_capture(columns, names)
    assert "not samples" in warnings


@pytest.mark.parametrize(
    ("template", "names"),
    [
        ("{a}", ("ch1",)),
        ("{a},{b}", ("ch1", "ch2")),
        ("{i},{a},{b}", ("ch1", "ch2")),
        ("Fist,{a},{b}", ("ch1", "ch2", "label")),
        ("EMG: {a}", ("emg",)),
        ("flexor:{a},extensor:{b}", ("flexor", "extensor")),
        ("{a:04}x{b}x65x10x1", ("emg", "theta", "psi", "phi", "command")),
    ],
)
def test_a_rate_is_asked_for_and_never_guessed(template, names):
    lines = [*BOOT, *capture(template)]
    assert "--rate" in refusal(lines)
    columns, _ = converted(lines, "--rate", 250)
    assert list(columns) == ["time_s", *names]
    assert_is_the_capture(columns, names[:2])


def test_numbered_classes_in_the_first_column_are_labels_unless_denied():
    lines = capture("0,{a},{b}", 30) + capture("2,{a},{b}", 30, 30)
    columns, warnings = converted(lines, "--rate", 250)
    assert_is_the_capture(columns)
    assert columns["label"].tolist() == ["0"] * 30 + ["2"] * 30
    assert "--label-column none" in warnings
    assert "ch3" in converted(lines, "--rate", 250, "--label-column", "none")[0]


def test_the_monitors_bursts_give_a_rate_and_show_a_pause():
    lines = [
        f"23:59:{50 + i // 8 * 0.032 + 5 * (i >= 304):06.3f} -> {a}"
        for i, a in enumerate(COUNTS[:, 0])
    ]
    columns, warnings = converted(lines)
    assert np.diff(columns["time_s"])[302:305] == pytest.approx([0.004, 5.004, 0.004])
    assert "measured 250 Hz" in warnings


@pytest.mark.parametrize(("start", "end"), [(2, -2), (7, -6), (3, -5)])
def test_cut_first_and_last_lines_are_left_out(start, end):
    columns, warnings = converted("\n".join(capture("{ms},{a},{b}"))[start:end])
    assert_is_the_capture(columns, rows=slice(1, 59))
    assert "line 1," in warnings and "line 60," in warnings


def test_a_whole_line_is_kept_at_either_end():
    lines = [f"{996 + 4 * i},{a},{b}" for i, (a, b) in enumerate(COUNTS[:60])]
    assert_is_the_capture(converted("\n".join(lines))[0])


def test_a_garbled_line_keeps_its_place_in_time():
    lines = capture("{a},{b}")
    lines[10] = "18451872,19\x7f0"
    columns, warnings = converted(lines, "--rate", 100)
    assert columns["time_s"][9:11].tolist() == [0.09, 0.11]
    assert "line 11" in warnings


def test_a_restart_begins_a_new_take():
    lines = capture("{ms},{a}")
    result = myosynth("inspect", saved([*lines, *BOOT, *lines]))
    assert "120 samples, 2 takes" in result.out
    assert "restarts before line 70" in result.err


def test_a_microsecond_clock_may_wrap():
    lines = [f"{(4000 * i - 90_000) % 2**32},{a},{b}" for i, (a, b) in enumerate(COUNTS[:60])]
    assert_is_the_capture(converted(lines)[0])


@pytest.mark.parametrize(
    ("lines", "flag", "value", "row"),
    [
        (["time_s;a", "0;1,234", "1;2,500"], "--decimal", "comma", "1.0,2.5"),
        (["time_s;a", "0;1,234", "1;2,500"], "--decimal", "point", "1.0,2500"),
        (["time_s;a", "0;1.234", "1;2.500"], "--decimal", "comma", "1.0,2500"),
        (["time,a", "100,5", "200,3", "300,4"], "--time-unit", "ms", "0.2,4"),
        (["time,a", "100,5", "200,3", "300,4"], "--time-unit", "us", "0.0002,4"),
        (capture("{i},{a}"), "--time-unit", "ms", f"0.059,{COUNTS[59, 0]}"),
        (["millis,micros,a", "0,0,5", "4,4100,3"], "--time-column", "micros", "0.0041,3"),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(lines, flag, value, row):
    assert flag in refusal(lines)
    assert myosynth("convert", "input", flag, value).out.splitlines()[-1] == row


def test_another_code_page_is_named_with_a_flag():
    data = "time_s,a,label\n0,1,кулак\n1,2,кулак\n".encode("cp1251")
    assert "--encoding" in converted(data)[1]
    assert converted(data, "--encoding", "cp1251")[0]["label"][0] == "кулак"


@pytest.mark.parametrize(
    ("row", "line", "cause"),
    [
        (0, "{s},,5", "a is empty"),
        (24_000, "{s},5,NaN", "b is 'NaN'"),
        (20, "{s},5 mV,5", "a is '5 mV'"),
        (24_000, "{s},5", "2 cells"),
        (20, "{before},5,5", "repeats or goes back"),
        (24_000, "0.001,5,5", "repeats or goes back"),
    ],
)
def test_damage_stops_a_command_at_its_line_unless_skipped(row, line, cause):
    lines = [f"{i / 250},{i % 7},{i % 5}" for i in range(row + 20)]
    lines[row] = line.format(s=row / 250, before=(row - 1) / 250)
    lines = ["time_s,a,b", "", *lines]
    assert re.search(f"line {row + 3}: .*{cause}.*--skip-damaged", refusal(lines))
    reading = examine(Path("input"), Hints(skip_damaged=True))
    assert (reading.recording.time_s == np.delete(np.arange(row + 20), row) / 250).all()
    assert f"line {row + 3}" in reading.warnings[0]


def test_training_names_a_railed_channel_and_refuses_a_hole():
    columns = synthetic_columns(["fist"])
    write_csv("lesson.csv", columns | {"flexor": columns["flexor"].clip(-150, 150)})
    train = ("train", "gestures", "lesson.csv", "--out", "model.json")
    assert re.search(r"railed or clipped: flexor \([^)]*\)\.", myosynth(*train).err)
    columns["extensor"][98] = np.nan
    write_csv("lesson.csv", columns)
    assert "line 100: extensor" in myosynth(*train, expect=1).err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: gzip.compress(b"\n" * (40 << 20), 1), "200 times its size"),
        (lambda: "time_s,a\n0,1\n" + "1" * 70_000, "line 3 is past the limit"),
        (lambda: ["1," * 600 + "1"] * 3, "601 channels"),
        (lambda: b"PK\x03\x04", "save the sheet"),
        (lambda: "time_s,a\n0,1,2\n1,2,3\n", "3 cells on line 2"),
        (lambda: "time_s,a,A\n0,1,2\n1,2,3\n", "repeats the column name a"),
    ],
)
def test_what_cannot_be_a_recording_is_refused(content, message):
    assert re.search(message, refusal(content()))


def test_oversized_files_are_refused_unread():
    with Path("big").open("wb") as file:
        file.truncate(5 << 30)
    assert "limit is 4 GB" in myosynth("inspect", "big", expect=1).err
    with pytest.raises(UserError, match="limit for a model is 16 MB"):
        read_document(Path("big"), "model")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_rig_file_opens_however_it_was_saved(encoding):
    text = "# Zoë's\n" + (FIXTURES / "rig-v1.toml").read_text().replace("= ", "=\xa0")
    path = saved(text.replace("\n", "\r\n").encode(encoding))
    assert load_rig(path) == load_rig(FIXTURES / "rig-v1.toml")


PIECES = [*'0123456789,;.\t \n\n\n"x:-e', "time_s", "label", "nan", "1e308", "12:00:01.5 -> ", "%"]
STARTS = ["", "time_s,a\n0,1\n", "%OpenBCI\n%Sample Rate = 250\n0,1\n", "a:1,b:2\na:3,b:1\n"]


@settings(in_one_folder, max_examples=120)
@given(st.sampled_from(STARTS), st.lists(st.sampled_from(PIECES), max_size=60), st.booleans())
def test_any_text_gives_a_sound_recording_or_a_message(start, pieces, skip_damaged):
    try:
        hints = Hints(rate_hz=250, skip_damaged=skip_damaged)
        recording = examine(saved(start + "".join(pieces)), hints).recording
    except UserError as error:
        assert str(error).startswith("input")
    else:
        assert (np.diff(recording.time_s) > 0).all()
        for values in recording.columns.values():
            assert np.isfinite(values).all() and len(values) == len(recording.time_s) >= 2


@pytest.mark.parametrize(
    "lines",
    [
        ["rest;1\xa0200;2,5", "rest;1\xa0300;3,5"],
        ["rest;1.200;2,5", "rest;1.300;3,5"],
        ['rest,"1,200",2.5', 'rest,"1,300",3.5'],
        ["Gesture,A,B", "-,-,-", "Rest.,1200,2.5", "rest,1300,3.5", "Total,2500,6"],
    ],
)
def test_a_spreadsheets_habits_are_undone(lines):
    out = myosynth("convert", saved(lines), "--rate", 2).out
    assert out.splitlines()[1:] == ["0.0,1200,2.5,rest", "0.5,1300,3.5,rest"]


def test_a_dead_channel_costs_only_itself():
    lines = ["time_s,dead,a", *capture("{s},nan,{a}")]
    assert "line 2: dead is 'nan'" in refusal(lines)
    assert_is_the_capture(converted(lines, "--skip-damaged")[0], ["a"])
