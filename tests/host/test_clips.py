import io
import shutil
import wave
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

from myosynth.common.errors import UserError
from myosynth.speech.clips import clip_from_phrase, clip_from_wav
from support import REPOSITORY


def sound_of(clip):
    with wave.open(io.BytesIO(clip)) as audio:
        assert audio.getparams()[:3] == (1, 1, 8000)
        sound = np.frombuffer(audio.readframes(audio.getnframes()), np.uint8) - 128.0
    assert sound[0] == sound[-1] == 0
    return sound


@pytest.mark.parametrize("band", ["delta", "theta", "alpha", "beta"])
def test_each_band_ships_a_loud_short_clip(band):
    sound = sound_of((REPOSITORY / f"firmware/esp32_eeg/clips/{band}.wav").read_bytes())
    assert 0.3 < len(sound) / 8000 < 0.7
    assert np.abs(sound).max() > 120


@pytest.mark.parametrize("kind", [np.int16, np.int32, np.float32])
def test_a_stereo_wav_is_trimmed_and_does_not_alias(kind):
    time_s = np.arange(22050) / 44100
    left, right = (np.pad(1000 * np.sin(2 * np.pi * hz * time_s), 9000) for hz in (440, 7000))
    wavfile.write("mine.wav", 44100, np.column_stack([left, right]).astype(kind))
    sound = sound_of(clip_from_wav(Path("mine.wav")))
    assert len(sound) == pytest.approx(4000, abs=50)
    amplitudes = np.abs(np.fft.rfft(sound, 8000))
    assert amplitudes.argmax() == 440
    assert amplitudes[1000] < amplitudes[440] / 50


@given(st.integers(0, 43), st.integers(0, 255), st.integers(0, 300))
def test_a_damaged_wav_gives_a_clip_or_an_explanation(at, byte, length):
    wavfile.write("bad.wav", 16000, np.arange(100, dtype=np.int16))
    data = bytearray(Path("bad.wav").read_bytes())
    data[at] = byte
    Path("bad.wav").write_bytes(data[:length])
    try:
        sound_of(clip_from_wav(Path("bad.wav")))
    except UserError as error:
        assert "bad.wav" in str(error)


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_a_phrase_is_spoken_even_if_it_looks_like_an_option():
    assert len(sound_of(clip_from_phrase("--help me now"))) > len(sound_of(clip_from_phrase("go")))


def test_a_missing_espeak_is_explained(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(UserError, match="apt install espeak-ng"):
        clip_from_phrase("hello")
