"""The filters that every simulation needs. Importing scipy.signal would add a second to each."""

import numpy as np

from myosim.signals import Floats

_NEGLIGIBLE = 1e-17


class Pole:
    """Each output is the input plus a share of the last output. It carries on between blocks."""

    def __init__(self, keep: float) -> None:
        self._keep = keep
        self._last = 0.0

    def __call__(self, block: Floats) -> Floats:
        summed = block.astype(float)
        summed[0] += self._keep * self._last
        reach, share = 1, self._keep
        while reach < len(summed) and share > _NEGLIGIBLE:  # each pass doubles the past it covers
            summed[reach:] += share * summed[:-reach]
            reach, share = 2 * reach, share * share
        self._last = summed[-1]
        return summed


class LowPass:
    """A first-order Butterworth filter: one RC stage, which delays by 1 / (2π corner_hz)."""

    def __init__(self, corner_hz: float, rate_hz: float) -> None:
        warped = np.tan(np.pi * corner_hz / rate_hz)
        self._gain = warped / (1 + warped)
        self._pole = Pole(1 - 2 * self._gain)
        self._last_in = self._last_out = 0.0

    def __call__(self, block: Floats) -> Floats:
        if abs(self._last_out - self._last_in) < 1e-12 and (block == self._last_in).all():
            return block  # settled, as a switch mostly is
        filtered = self._pole(self._gain * (block + np.append(self._last_in, block[:-1])))
        self._last_in, self._last_out = block[-1], filtered[-1]
        return filtered


def band_pass_taps(low_hz: float, high_hz: float, rate_hz: float, count: int) -> Floats:
    """The impulse response of a second-order Butterworth band-pass, which count must outlast."""
    low, high = np.tan(np.pi * np.array([low_hz, high_hz]) / rate_hz)
    s = 1j * np.tan(np.pi * np.fft.rfftfreq(count))
    width, detuning = s * (high - low), s * s + low * high
    return np.fft.irfft(width**2 / (detuning**2 + np.sqrt(2) * detuning * width + width**2))
