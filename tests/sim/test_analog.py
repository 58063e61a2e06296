"""The model of the analog chain."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from myocore.sound import AM, SAWTOOTH, SINE, TRIANGLE
from myosim.analog import RATE_HZ, MasterPins, render
from myosim.signals import PinTrace


def trace(volts):
    """A steady level, or levels by time in seconds."""
    pin = PinTrace()
    for time_s, level in (volts if isinstance(volts, dict) else {0: volts}).items():
        pin.append(round(time_s * 1e6), round(level / 3.3 * 65536))
    return pin


def audio(pitch=1.0, volume=3.3, waveform=SINE, sustain=0.0, seconds=2):
    changes = waveform if isinstance(waveform, dict) else {0: waveform}
    address = tuple(
        trace({at: 3.3 * (code >> bit & 1) for at, code in changes.items()}) for bit in (1, 0)
    )
    pins = MasterPins(trace(pitch), trace(volume), address, trace(sustain))
    return np.concatenate(list(render(pins, seconds)))


def spectrum(samples):
    """The last second, in bins of 1 Hz, relative to the strongest."""
    magnitudes = np.abs(np.fft.rfft(samples[-RATE_HZ:] * np.kaiser(RATE_HZ, 14)))
    return magnitudes / magnitudes.max()


def strength(magnitudes, tone_hz):
    return np.linalg.norm(magnitudes[round(tone_hz) - 6 : round(tone_hz) + 7])


@pytest.mark.parametrize("volts", [0, 1, 1.75, 3])
def test_pitch_rises_an_octave_a_volt(volts):
    assert spectrum(audio(volts)).argmax() == pytest.approx(440 * 2 ** (volts - 1.75), abs=1)


@pytest.mark.parametrize(
    ("waveform", "second", "third"), [(SINE, 0, 0), (TRIANGLE, 0, 1 / 9), (SAWTOOTH, 1 / 2, 1 / 3)]
)
def test_waveforms_have_their_harmonics(waveform, second, third):
    magnitudes = spectrum(audio(1.75, waveform=waveform))
    harmonics = [strength(magnitudes, 440 * n) / strength(magnitudes, 440) for n in (2, 3)]
    assert harmonics == pytest.approx([second, third], abs=0.005)


def test_am_multiplies_oscillators_a_factor_of_ten_apart():
    assert set(np.flatnonzero(spectrum(audio(1.75, waveform=AM)) > 0.95)) == {396, 484}


@pytest.mark.parametrize("volts", [0.1, 1.37, 2.99, 3.29])
def test_the_sawtooth_does_not_alias(volts):
    magnitudes = spectrum(audio(volts, waveform=SAWTOOTH))
    tone_hz = 440 * 2 ** (round(volts / 3.3 * 65536) * 3.3 / 65536 - 1.75)
    bins_hz = np.arange(len(magnitudes))
    is_between_harmonics = np.abs(bins_hz - np.rint(bins_hz / tone_hz) * tone_hz) > 8
    assert magnitudes[is_between_harmonics].max() < 10 ** (-80 / 20)


@pytest.mark.parametrize(
    "change",
    [
        {"volume": {0: 3.3, 1: 0}},
        {"waveform": {0: SINE, 1: AM}},
        {"sustain": {0: 3.3, 1: 0}},
        {"pitch": {0: 1, 1: 2}},
    ],
)
def test_a_jump_on_a_pin_does_not_click(change):
    samples = audio(**change)
    treble = sosfilt(butter(6, 4000, "highpass", fs=RATE_HZ, output="sos"), samples)
    assert np.abs(treble[RATE_HZ // 2 :]).max() < 0.002 * np.abs(samples).max()


def test_volume_is_exponential_and_zero_is_silent():
    full, half, none = (np.std(audio(volume=volts)) for volts in (3.3, 1.65, 0))
    assert half / full == pytest.approx(0.2, abs=0.01)
    assert none == 0


@pytest.mark.parametrize("is_on", [False, True])
def test_sustain_rings_on_after_the_note(is_on):
    tail = audio(volume={0: 3.3, 1: 0}, sustain=3.3 * is_on)[
        round(1.1 * RATE_HZ) : round(1.3 * RATE_HZ)
    ]
    assert (np.std(tail) > 0.05) if is_on else (np.std(tail) < 0.001)


@pytest.mark.parametrize("volts", np.linspace(0, 0.04, 9))
def test_the_loudest_sound_fits_the_file(volts):
    assert 0.4 < np.abs(audio(volts, waveform=SAWTOOTH, sustain=3.3)).max() < 1
