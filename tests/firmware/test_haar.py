from array import array

import numpy as np
import pywt
from hypothesis import given
from hypothesis import strategies as st

from denoising import gains_db
from myocore.haar import BIAS, Denoiser

COUNT = st.integers(0, 4095) | st.sampled_from([0, 4095])
TWO_CHANNELS = st.lists(COUNT, min_size=32, max_size=32)


def transformed(block, threshold_tenths=0):
    denoiser = Denoiser(2, threshold_tenths)
    denoiser.add_block(array("H", [9, 9, *block]), 2)
    return denoiser, array("H", [0] * 16)


@given(TWO_CHANNELS)
def test_with_no_threshold_the_signal_comes_back_exactly(block):
    denoiser, codes = transformed(block)
    for channel in (0, 1):
        denoiser.signal_into(channel, codes)
        assert list(codes) == block[channel::2]


@given(TWO_CHANNELS)
def test_the_coefficients_are_pywavelets_rescaled_and_rounded(block):
    denoiser, _ = transformed(block)
    levels = pywt.wavedec(np.array(block[1::2], float), "haar", level=4)
    scales = (1 / 4, 1 / 2, 2**-0.5, 1, 2**0.5)
    expected = np.concatenate([level * scale for level, scale in zip(levels, scales, strict=True)])
    assert np.abs(np.array(denoiser.coefficients[1], int) - BIAS - expected).max() <= 2.001


@given(TWO_CHANNELS, st.integers(0, 100))
def test_every_output_fits_a_12_bit_dac(block, threshold_tenths):
    denoiser, codes = transformed(block, threshold_tenths)
    for fill in (denoiser.signal_into, denoiser.coefficients_into):
        fill(0, codes)
        assert max(codes) <= 4095


def test_a_steady_input_puts_the_differences_at_mid_scale():
    denoiser, codes = transformed([1000] * 32)
    denoiser.coefficients_into(0, codes)
    assert list(codes) == [1000] + [2048] * 15


def test_denoising_quietens_rest_and_spares_the_bursts():
    overall_db, rest_db, burst_db = gains_db(6)
    assert overall_db > 3 and rest_db > 7 and burst_db > -1
