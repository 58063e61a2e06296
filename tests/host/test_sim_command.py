"""`myosynth sim`, as a user runs it."""

import base64
import json
import re
import sys
import types
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from support import FIXTURES, myosynth, read_csv, read_wav, synthetic_columns, write_csv


def tone_hz(rate_hz, samples, time_s, window_s=0.06):
    clip = samples[
        round((time_s - window_s / 2) * rate_hz) : round((time_s + window_s / 2) * rate_hz)
    ]
    return np.abs(np.fft.rfft(clip * np.hanning(len(clip)), 1 << 16)).argmax() * rate_hz / (1 << 16)


def test_the_built_in_piece():
    assert "report.html" in myosynth("sim").out
    outputs = read_csv("out/outputs.csv")
    assert outputs.dtype.names == ("time_s", "pitch_volts", "volume_volts", "waveform", "sustain")
    assert outputs["time_s"][0] == 0 and 28 < outputs["time_s"][-1] < 32
    assert np.diff(outputs["time_s"]).max() <= 0.01

    is_loud = outputs["volume_volts"] > 2
    for waveform in ("sine", "triangle", "sawtooth", "am"):
        assert np.mean(is_loud & (outputs["waveform"] == waveform)) > 0.05
    assert np.mean((outputs["sustain"] == 1) & (outputs["volume_volts"] == 0)) > 0.03  # muted

    rate_hz, samples = read_wav("out/performance.wav")
    assert 0.3 < np.abs(samples).max() < 0.99
    notes = [
        np.mean([row["time_s"] for _, row in run])
        for loud, run in groupby(zip(is_loud, outputs, strict=True), lambda pair: pair[0])
        if loud
    ]
    semitones = [
        round(12 * np.log2(tone_hz(rate_hz, samples, time_s) / 392)) for time_s in notes[:15]
    ]
    assert semitones == [4, 4, 5, 7, 7, 5, 4, 2, 0, 0, 2, 4, 4, 2, 2]

    page = Path("out/report.html").read_text()
    audio = re.search(r'<audio controls src="data:audio/wav;base64,([^"]+)"', page)[1]
    assert base64.b64decode(audio) == Path("out/performance.wav").read_bytes()
    assert all(
        source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]{5})', page)
    )
    assert json.loads(Path("out/summary.json").read_text())["source"] == "simulated"


def test_both_engines_give_the_same_outputs_for_one_seed(micropython):
    common = ("sim", "--seconds", 10, "--fault", "loss:0.2@2-4", "--fault", "power:right@4-5")
    myosynth(*common, "--seed", 3, "--out", "a")
    myosynth(*common, "--seed", 3, "--out", "b", "--engine", "micropython")
    myosynth(*common, "--seed", 4, "--out", "c")
    a, b, c = (Path(out, "outputs.csv").read_bytes() for out in "abc")
    assert a == b
    assert a != c


def test_a_real_arm_moves_the_pitch_and_the_tone_follows(data):
    path = data / "arm-motion" / "s01_right.csv.gz"
    myosynth("sim", "--right", path, "--seconds", 12)
    outputs, arm = read_csv("out/outputs.csv")[200:], read_csv(path)
    tilt_g = np.clip(np.interp(outputs["time_s"] - 0.019, arm["time_s"], arm["ay"]), -1, 1)
    assert np.ptp(outputs["pitch_volts"]) > 1
    assert np.percentile(np.abs(outputs["pitch_volts"] - 1.5 * (tilt_g + 1)), 95) < 0.04

    rate_hz, samples = read_wav("out/performance.wav")
    times_s = outputs["time_s"][10:-20:10][outputs["volume_volts"][10:-20:10] > 1.5]
    # A tone is heard over a window, and the RC filters delay it by 2 ms.
    windowed_volts = np.convolve(outputs["pitch_volts"], [0.25, 0.5, 0.25], "same")
    asked_volts = np.interp(times_s - 0.002, outputs["time_s"], windowed_volts)
    tones_hz = np.array([tone_hz(rate_hz, samples, time_s, 0.03) for time_s in times_s])
    errors_volts = np.log2(tones_hz / 130.81) - asked_volts
    assert len(times_s) > 100
    assert np.percentile(np.abs(errors_volts), 95) < 0.015


def test_a_recording_plays_to_its_end_with_the_other_sensors_at_rest():
    columns = synthetic_columns(["extension"])
    write_csv("take.csv", columns | {"time_s": columns["time_s"] + 500})
    myosynth("sim", "--left", "take.csv")
    outputs = read_csv("out/outputs.csv")
    assert outputs["time_s"][-1] == pytest.approx(4.5, abs=0.011)
    assert outputs["time_s"][np.argmax(outputs["waveform"] == "sawtooth")] == pytest.approx(
        1.65, abs=0.15
    )
    assert outputs["pitch_volts"][200:] == pytest.approx(1.5, abs=0.04)
    assert outputs["volume_volts"][200:] == pytest.approx(1.65, abs=0.04)


def test_the_arm_stays_where_it_was_between_takes():
    time_s = np.r_[0:1.5:0.02, 2.5:3:0.02]
    write_csv(
        "arm.csv",
        {
            "time_s": time_s,
            "ax": 0 * time_s,
            "ay": np.where(time_s < 2, -0.5, 0.5),
            "az": 0 * time_s + 0.87,
        },
    )
    myosynth("sim", "--right", "arm.csv")
    assert read_csv("out/outputs.csv")["pitch_volts"][[320, 495, 520]] == pytest.approx(
        [0.75, 0.75, 2.25], abs=0.03
    )


def test_version_1_rig_and_scenario_files_open():
    myosynth("sim", FIXTURES / "scenario-v1.toml", "--rig", FIXTURES / "rig-v1.toml")
    last = read_csv("out/outputs.csv")[-40]
    assert (last["waveform"], last["pitch_volts"]) == ("triangle", pytest.approx(1.75, abs=0.002))
    assert last["volume_volts"] > 2


def test_a_title_stays_text_in_the_report():
    Path("s.toml").write_text(
        'title = "<script>alert(1)</script> $audio $x$"\n[[step]]\nseconds = 0.1'
    )
    myosynth("sim", "s.toml")
    page = Path("out/report.html").read_text()
    assert "<script>alert" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; $audio $x$" in page


@pytest.mark.parametrize(
    ("option", "content", "message"),
    [
        ("--left", None, "No such file"),
        ("--left", "", "is empty"),
        ("--left", "time_s,a\n", "fewer than two samples"),
        ("--left", "time_s,a\n0,1\n0.1,oops\n0.2,1\n", "line 3.*oops"),
        ("--left", "time_s,a\n0,1\n0.1,nan\n0.2,1\n", "line 3"),
        ("--left", "time_s,a\n0,1\n0.1\n0.2,1\n", "line 3"),
        ("--left", "time_s,a\n0,1\n0.1,1\n0.1,2\n", "line 4"),
        ("--left", "time_s,a\n0,1\n99999,1\n", "--seconds"),
        ("--right", "time_s,ax\n0,1\n1,1\n", "ax, ay and az"),
        ("--right", b"\x1f\x8b\x08\x00cut", "damaged"),
        ("--model", None, "No such file"),
        ("--model", "{", "not JSON"),
        ("--model", "{}", "train gestures"),
        ("--model", '{"format": "myosynth-gestures", "version": 99}', "version 99"),
        ("--rig", None, "No such file"),
        ("--rig", "[left]\nled = 2", "left.led: unknown key"),
        ("--rig", "[master]\npitch_pin = 22", "volume_pin and pitch_pin both use GPIO22"),
        ("--rig", "[master]\npitch_pin = 34", "input-only"),
        ("--rig", "[left]\nled_pin = 7", "flash"),
        ("--rig", "[master]\nscale = 'happy'", "master.scale.*major"),
        ("--", None, "no scenario file"),
        ("--", "[[step]", "not valid TOML"),
        ("--", "", "step"),
        ("--", "[[step]]\nmove_ms = 1", "either seconds or notes"),
        ("--", "[[step]]\nseconds = 1\nleft.gesture = 'wave'", r"step\[1\].left.gesture.*fist"),
        ("--", "[[step]]\nnotes = 'C9'", "C3 to C6"),
        ("--", "[[step]]\nseconds = inf", "finite"),
        ("--", "rig.nme = 'x'\n[[step]]\nseconds = 1", "nme: unknown key"),
    ],
)
def test_a_bad_file_is_named_before_anything_runs(option, content, message):
    if content is not None:
        Path("input").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert re.search(message, myosynth("sim", option, "input", expect=1).err)
    assert not Path("out").exists()


@pytest.mark.parametrize("fault", ["power:drums@1-2", "power:left@2-1", "loss:20@1-2", "fire"])
def test_a_bad_fault_shows_how_to_write_one(fault):
    assert "Write it like" in myosynth("sim", "--fault", fault, expect=1).err


def test_play_says_what_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    monkeypatch.setenv("PATH", "")
    assert "pip install sounddevice" in myosynth("sim", "--seconds", 0.1, "--play").err
    assert Path("out/performance.wav").exists()


def test_play_sends_the_whole_performance_to_the_sound_card(monkeypatch):
    class Stream(bytearray):
        write = bytearray.extend

        def __enter__(self):
            return self

        def __exit__(self, *_):
            pass

    stream = Stream()
    monkeypatch.setitem(
        sys.modules, "sounddevice", types.SimpleNamespace(RawOutputStream=lambda *_, **__: stream)
    )
    myosynth("sim", "--seconds", 1.5, "--play")
    assert stream == Path("out/performance.wav").read_bytes()[44:]
