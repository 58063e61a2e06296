"""A MyoWare-like sensor: from muscle signal to the voltage on an ADC pin.

Everything here uses only the past, as a sensor must.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from myocore.emg import ENVELOPE_GAIN
from myocore.emg import RATE_HZ as SAMPLING_HZ
from myosim.board.adc import ADC, NOISE_RMS_MV, counts
from myosim.filters import LowPass
from myosim.signals import SUPPLY_VOLTS, Floats, Signal

SignalKind = Literal["raw", "envelope"]

RATE_HZ = 2000
FULL_EFFORT_MV = 280  # the mean rectified swing of a raw pin in a hard flex

_SUPPLY_MV = 1000 * SUPPLY_VOLTS
_TOP_HZ = 450
_COUPLING_HZ = 5
_ENVELOPE_HZ = 3.6
_ADC_CURVE = np.array([counts(mv, ADC.ATTN_11DB) for mv in range(round(_SUPPLY_MV))], np.uint16)


def resample(time_s: Floats, values: Floats, rate_hz: float, kind: SignalKind) -> Floats:
    """One unbroken take at RATE_HZ, from its first sample on. Delays 200 Hz signals by 5 ms."""
    from scipy.signal import butter, sosfilt  # slow to import, and only recordings need it

    if kind == "raw":
        coupling = butter(1, min(_COUPLING_HZ, rate_hz / 10), "highpass", fs=rate_hz, output="sos")
        values = sosfilt(coupling, values - values[0])
    if rate_hz > RATE_HZ:
        values = sosfilt(butter(4, _TOP_HZ, fs=rate_hz, output="sos"), values)
    elapsed_s = time_s - time_s[0]
    grid_s = np.arange(round((elapsed_s[-1] + 1 / rate_hz) * RATE_HZ)) / RATE_HZ
    held: Floats = values[np.searchsorted(elapsed_s, grid_s + 1e-6, "right") - 1]
    if rate_hz <= RATE_HZ:
        # Holding makes images, and an image of mains hum would slip past the band's notch.
        held = sosfilt(butter(4, min(0.45 * rate_hz, _TOP_HZ), fs=RATE_HZ, output="sos"), held)
    return held


def pin_signal(muscle_mv: Floats, kind: SignalKind, pin: SignalKind) -> Signal:
    """The voltage on the sensor's raw or envelope pin. An envelope cannot give a raw pin."""
    if pin == "raw":
        assert kind == "raw"
        millivolts = _SUPPLY_MV / 2 + muscle_mv
    elif kind == "raw":
        millivolts = ENVELOPE_GAIN * LowPass(_ENVELOPE_HZ, RATE_HZ)(np.abs(muscle_mv))
    else:
        millivolts = ENVELOPE_GAIN * muscle_mv
    return Signal.of(np.clip(millivolts, 0, _SUPPLY_MV), 1_000_000 // RATE_HZ)


def sampled(signal: Signal, noise: np.random.Generator) -> NDArray[np.uint16]:
    """What a band's ADC would read, all at once and with no board."""
    millivolts = signal.samples[:: RATE_HZ // SAMPLING_HZ]
    noisy = np.rint(millivolts + NOISE_RMS_MV * noise.standard_normal(len(millivolts)))
    return _ADC_CURVE.take(noisy.astype(np.intp), mode="clip")


def as_millivolts(readings: NDArray[np.int_]) -> Floats:
    """By the ADC's nominal curve, so that the simulator makes the same readings of them again."""
    distinct, lowest_mv = np.unique(_ADC_CURVE, return_index=True)
    return np.interp(readings, distinct, lowest_mv)
