import gzip
import re
import wave
from pathlib import Path

import numpy as np
import pytest
from edfio import Bdf, BdfSignal, Edf, EdfAnnotation, EdfSignal, read_edf
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

from myosynth.common.errors import UserError
from myosynth.recordings.reading import examine
from myosynth.recordings.reading_hints import Hints
from recording_files import converted, refusal, saved
from support import myosynth, write_csv

NOISE = np.random.default_rng(3).normal(0, 20, 1000)
HOSTILE = ["=1+1", "+a", "-b", "@c", "<script>x</script>", "$\\frac{$", "a;=2"]


def edf_file(*notes):
    signals = [EdfSignal(NOISE[:400], 100, label="EMG.."), EdfSignal(NOISE[:40], 10, label="Slow")]
    return Edf(signals, annotations=[EdfAnnotation(*note) for note in notes]).to_bytes()


def wav_file(width_bytes=2):
    """Two channels: a half and a quarter of full scale, the second negative."""
    full = 1 << 8 * width_bytes - 1
    zero = full if width_bytes == 1 else 0
    frame = b"".join(
        (zero + value).to_bytes(width_bytes, "little", signed=not zero)
        for value in (full // 2, -full // 4)
    )
    with wave.open("sound", "wb") as file:
        file.setparams((2, width_bytes, 8000, 0, "NONE", ""))
        file.writeframes(frame * 100)
    return Path("sound").read_bytes()


def test_edf_annotations_are_labels():
    columns, warnings = converted(edf_file((0.5, 1, "Fist"), (2, None, "Rest"), (3, 0.5, "x")))
    assert columns["emg"] == pytest.approx(NOISE[:400], abs=0.01)
    assert columns["slow"] == pytest.approx(np.repeat(NOISE[:40], 10), abs=0.01)
    assert "slower channels" in warnings
    expected = np.repeat(["", "fist", "", "rest", "x", ""], [50, 100, 50, 100, 50, 50])
    assert (columns["label"] == expected).all()


def test_a_cut_edf_is_read_with_a_warning():
    columns, warnings = converted(edf_file()[:-30])
    assert len(columns["emg"]) == 300
    assert "read 3 of 4 records" in warnings


def test_an_interrupted_edf_keeps_its_clock():
    data = edf_file().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+9\x14\x14")
    assert converted(data)[0]["time_s"][299:301] == pytest.approx([2.99, 9])


def test_bdf_status_holds_labels_and_is_no_signal():
    status = np.full(200, 0x1C0000, np.int32)
    status[20:30] += 7
    signals = [BdfSignal(NOISE[:200], 100, label="C3")]
    signals.append(BdfSignal.from_digital(status, 100, label="Status"))
    columns, _ = converted(Bdf(signals).to_bytes())
    assert list(columns) == ["time_s", "c3", "label"]
    assert columns["label"].tolist() == [""] * 20 + ["7"] * 10 + [""] * 170


@pytest.mark.parametrize("width_bytes", [1, 2, 3, 4])
def test_wav_of_any_depth(width_bytes):
    columns, _ = converted(wav_file(width_bytes))
    assert (set(columns["ch1"]), set(columns["ch2"])) == ({0.5}, {-0.25})
    assert columns["time_s"][-1] == 99 / 8000


def test_an_unfinished_wav_is_read_with_a_warning():
    data = wav_file()
    for content, frames in ((data[:-5], 98), (data[:40] + bytes(4) + data[44:], 100)):
        columns, warnings = converted(content)
        assert len(columns["ch1"]) == frames
        assert "may be cut" in warnings


def test_nan_in_a_wav_is_damage():
    wavfile.write("sound", 1000, np.where(np.arange(1000) == 500, np.nan, NOISE))
    assert "ch1, first at 0.500 s" in refusal(Path("sound").read_bytes())


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=100)
@given(
    st.booleans(), st.integers(0, 1100), st.sampled_from([b"0", b"-1", b"\0", b"\xff\xff", b"9"])
)
def test_a_damaged_header_gives_a_sound_recording_or_a_message(is_edf, place, damage):
    data = bytearray(edf_file((1, 1, "a")) if is_edf else wav_file())
    place %= len(data) if is_edf else 44
    data[place : place + len(damage)] = damage
    try:
        recording = examine(saved(bytes(data)), Hints()).recording
    except UserError as error:
        assert str(error).startswith("input")
    else:
        assert (np.diff(recording.time_s) > 0).all()
        assert all(np.isfinite(values).all() for values in recording.signals.values())


@pytest.mark.parametrize(("rate_hz", "gain"), [(250, 1), (333.3, 1e4), (100, 1e-6), (44_100, 1)])
def test_edf_export_keeps_signals_labels_trials_and_gaps(rate_hz, gain):
    columns = {
        "time_s": (np.arange(1000) + 77 * (np.arange(1000) >= 600)) / rate_hz,
        "emg": gain * NOISE,
        "counts": NOISE.round(),
        "label": np.repeat(["rest", "flexión", "", "-1"], 250),
        "trial": np.repeat(["1", "2", "", "3"], 250),
    }
    myosynth("convert", write_csv("in.csv", columns), "--out", "out.edf")
    edf = read_edf("out.edf")
    assert (edf.reserved, edf.labels) == ("EDF+C", ("emg", "counts"))
    assert edf.signals[0].sampling_frequency == pytest.approx(rate_hz, rel=1e-5)
    back, _ = converted(Path("out.edf"))
    assert back["time_s"] == pytest.approx(columns["time_s"], rel=1e-4)
    assert back["emg"] == pytest.approx(columns["emg"], abs=0.02 * gain)
    assert (back["counts"] == columns["counts"]).all()
    assert (back["trial"] == columns["trial"]).all()
    assert back["label"][::250].tolist() == ["rest", "flexión", "", "'-1"]


def test_convert_saves_what_it_prints_and_spares_its_input():
    path = write_csv("in.csv", {"time_s": [1.6e9, 1.6e9 + 0.25], "a": [1e-7, 123456.789]})
    myosynth("convert", path, "--out", "out.csv.gz")
    text = "time_s,a\n1600000000.0,1e-07\n1600000000.25,123456.789\n"
    assert gzip.decompress(Path("out.csv.gz").read_bytes()).decode() == text
    assert myosynth("convert", "out.csv.gz").out == text
    assert "overwrite" in myosynth("convert", path, "--out", path, expect=1).err


def test_labels_stay_text_in_exports_and_reports():
    labels = np.repeat(HOSTILE, 20)
    path = write_csv("in.csv", {"time_s": np.arange(140) / 100, "=x": NOISE[:140], "label": labels})
    first = myosynth("convert", path)
    assert list(first.rows()[0]) == ["time_s", "'=x", "label"]
    assert [row["label"] for row in first.rows()[::20]] == [
        *(f"'{label}" for label in HOSTILE[:4]),
        *HOSTILE[4:],
    ]
    assert myosynth("convert", saved(first.out)).out == first.out
    assert "<script>x</script>" in myosynth("inspect", path, "--plot", "plot.html").out
    page = Path("plot.html").read_text()
    assert "<script>x" not in page and "&lt;script&gt;x" in page


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_inspect_finds_gaps_clipping_and_hum(mains_hz):
    time_s = np.arange(1000) / 250
    columns = {
        "time_s": time_s,
        "clean": NOISE,
        "humming": NOISE + 30 * np.sin(2 * np.pi * mains_hz * time_s),
        "railed": np.minimum(NOISE, np.percentile(NOISE, 95)),
        "label": np.repeat(["Rest", "fist"], 500),
    }
    write_csv("in.csv", {name: np.delete(each, range(700, 750)) for name, each in columns.items()})
    facts = dict(re.findall(r"(?m)^([\w ]+): +(.*)", myosynth("inspect", "in.csv").out))
    assert (facts["Format"], facts["Rate"]) == ("myosynth CSV", "250 Hz")
    assert facts["Length"] == "4.000 s, 950 samples, 2 takes"
    assert facts["Labels"] == "rest (2.00 s), fist (1.80 s)"
    assert facts["Gaps"] == "1, of 50 samples: 50 missing after 2.796 s"
    assert re.fullmatch(r"railed [45]\.\d\d%", facts["Clipping"])
    assert re.fullmatch(rf"humming {mains_hz} Hz \(\+\d\d dB\)", facts["Mains hum"])


def test_inspect_describes_and_draws_a_damaged_file():
    result = myosynth("inspect", saved("time_s,a\n0,1\n0.1,\n0.2,3\n0.3,2\n"), "--plot", "a.png")
    assert "3 samples" in result.out
    assert "line 3: a is empty" in result.err
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
