"""The simulator's own filters, against scipy's."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from myosim.filters import LowPass, band_pass_taps


@pytest.mark.parametrize("corner_hz", [1, 160, 3000])
def test_a_low_pass_carries_on_through_blocks_of_noise_and_of_a_steady_level(corner_hz):
    signal = np.r_[np.random.default_rng(0).standard_normal(5000), np.ones(9000), np.zeros(9000)]
    blocks = np.split(signal, [1, 4, 5000, 10_000, 14_000, 20_000])
    filtered = np.concatenate(list(map(LowPass(corner_hz, 44_100), blocks)))
    expected = sosfilt(butter(1, corner_hz, fs=44_100, output="sos"), signal)
    assert np.abs(filtered - expected).max() < 1e-11


def test_the_band_pass_is_a_butterworth():
    expected = sosfilt(butter(2, (40, 250), "bandpass", fs=2000, output="sos"), np.eye(1, 512)[0])
    assert band_pass_taps(40, 250, 2000, 512) == pytest.approx(expected, abs=1e-12)
