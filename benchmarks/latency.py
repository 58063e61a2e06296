"""How long an arm's movement takes to reach the master's pins, in virtual time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from myosim.signals import Floats, PinTrace, Signal
from myosynth.planning import make_plan
from myosynth.rig import Rig
from myosynth.simulation import perform
from table import Row

_FIRST_MS = 1500
_SWING_MG = 500


def arm_to_pin_ms(steps: int, seed: int) -> Floats:
    """From each jump of either arm until its pin is halfway to the new level."""
    jumps_ms = _FIRST_MS + np.cumsum(np.random.default_rng(seed).integers(80, 120, steps))
    length_ms = int(jumps_ms[-1]) + 100
    is_raised = np.searchsorted(jumps_ms, np.arange(length_ms), "right") % 2
    moving, still = Signal.of(_SWING_MG * (2.0 * is_raised - 1)), Signal.of([0])
    upwards = Signal.of([866])

    plan = make_plan(Rig(), None, {}, {}, length_ms / 1000, seed)
    wearers = {
        "left": replace(plan.wearers["left"], acceleration_mg=(moving, still, upwards)),
        "right": replace(plan.wearers["right"], acceleration_mg=(still, moving, upwards)),
    }
    pins = perform(replace(plan, wearers=wearers)).pins
    # The signal crosses its midpoint half a sample before each jump's index.
    return np.array(
        [_halfway_ms(pin, at - 0.5) for pin in (pins.pitch, pins.volume) for at in jumps_ms]
    )


def _halfway_ms(pin: PinTrace, jump_ms: float) -> float:
    delays_ms = np.arange(0, 80, 0.05)
    volts = pin.volts((jump_ms + delays_ms) / 1000)
    if abs(volts[-1] - volts[0]) < 1:
        return np.inf
    return float(delays_ms[np.argmax((volts - volts[0]) / (volts[-1] - volts[0]) >= 0.5)])


def rows() -> Iterator[Row]:
    delays_ms = np.concatenate([arm_to_pin_ms(150, seed) for seed in range(4)])
    yield Row("Arm to pin, median", "simulated", float(np.median(delays_ms)), "ms")
    yield Row("Arm to pin, p99", "simulated", float(np.percentile(delays_ms, 99)), "ms", at_most=25)
