"""How truly the simulated rig's pitch follows real hand motion, and how calm its mute is."""

import os
import sys
import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from vqf import VQF

from myosim.air_time import Policy
from myosim.laptop import Laptop
from myosim.signals import Floats
from myosynth.recordings.reading import read_recording
from myosynth.recordings.recording import Recording
from myosynth.rig import Rig
from myosynth.simulation.performance import perform, powered
from myosynth.simulation.rig_plan import make_plan
from table import Row, print_rows

_CENTS_PER_G = 1800
_SETTLED_S = 5
_UNTUNED_FROM_S = 34  # the filter's constants were set on what comes before
_LATE_START_S = 10


def read_motion(path: Path) -> tuple[Recording, Floats]:
    """The sensors, and the true upward share of Y, which is NaN where the cameras lost it."""
    table = np.genfromtxt(path, delimiter=",", names=True)
    acceleration_g, rotation_dps = (
        np.array([table[kind + axis] for axis in "xyz"]) for kind in "ag"
    )
    sensors = Recording(path.name, table["time_s"], {}, acceleration_g, rotation_dps=rotation_dps)
    return sensors, table["up_y"]


def played_up_y(sensors: Recording, seed: int = 0, policy: Policy | None = None) -> Floats:
    """From the pitch pin, at each of the recording's times. With a policy, a laptop streams too."""
    with powered(make_plan(Rig(), None, {"right": sensors}, {}, seed=seed)) as performance:
        world = performance.world
        if policy:
            world.radio.policy = policy
            world.run_until(1)
            Laptop(world, world.boards["master"], "")
        world.run_until(performance.plan.seconds)
    return performance.pins.pitch.volts(sensors.time_s - sensors.time_s[0]) / 1.5 - 1


def error(time_s: Floats, true_y: Floats, found_y: Floats, from_s: float) -> tuple[float, int]:
    """Cents rms at the delay that fits best, and that delay in milliseconds."""
    kept = (time_s >= from_s) & (time_s < time_s[-1] - 0.1) & np.isfinite(true_y)
    errors = [
        np.interp(time_s[kept] + delay_ms / 1000, time_s, found_y) - true_y[kept]
        for delay_ms in range(41)
    ]
    cents = _CENTS_PER_G * np.sqrt(np.mean(np.square(errors), axis=1))
    return float(cents.min()), int(cents.argmin())


def _vqf_up_y(sensors: Recording) -> Floats:
    assert sensors.acceleration_g is not None and sensors.rotation_dps is not None
    rates, felt = np.radians(sensors.rotation_dps), 9.81 * sensors.acceleration_g
    found = VQF(1 / sensors.rate_hz).updateBatch(rates.T.copy(), felt.T.copy())
    w, x, y, z = found["quat6D"].T
    return np.array(2 * (y * z + w * x))


def _pitch_rows(path: Path) -> list[Row]:
    sensors, true_y = read_motion(path)
    assert sensors.rotation_dps is not None
    time_s, name, played_y = sensors.time_s, path.name.split(".")[0], played_up_y(sensors)
    cents, delay_ms = error(time_s, true_y, played_y, _SETTLED_S)
    misscaled = replace(sensors, rotation_dps=1.02 * sensors.rotation_dps)
    is_late = time_s >= _LATE_START_S
    late = sensors.rows(is_late)
    others = {
        "its last 30 s": error(time_s, true_y, played_y, _UNTUNED_FROM_S),
        "VQF": error(time_s, true_y, _vqf_up_y(sensors), _SETTLED_S),
        "2% scale error": error(time_s, true_y, played_up_y(misscaled), _SETTLED_S),
        "switched on in motion": error(
            late.time_s, true_y[is_late], played_up_y(late), _LATE_START_S + _SETTLED_S
        ),
    }
    played = {f"Pitch error: {name}": (cents, delay_ms)}
    for seed, policy in enumerate(Policy, zlib.crc32(name.encode()) % 1000):
        crowded_y = played_up_y(sensors, seed, policy)
        played[f"  with a laptop, {policy}"] = error(time_s, true_y, crowded_y, _SETTLED_S)
    return [
        *(
            row
            for title, (cents, delay_ms) in played.items()
            for row in (
                Row(title, "simulated", cents, "cents", at_most=20),
                Row("    effective delay", "simulated", delay_ms, "ms", at_most=8),
            )
        ),
        *(
            Row(f"  {title}", "measured" if title == "VQF" else "simulated", each, "cents")
            for title, (each, _) in others.items()
        ),
    ]


def mute_spans_ms(recording: Recording, hand_axis: str) -> list[float]:
    """How long each silence at the volume pin lasts, and each sound between two."""
    rig = Rig().overlaid({"right": {"hand_axis": hand_axis}}, "")
    performance = perform(make_plan(rig, None, {"right": recording}, {}))
    is_silent = performance.pins.volume.volts(np.arange(0, recording.seconds, 0.001)) == 0
    return [float(end - start) for start, end in pairwise(np.flatnonzero(np.diff(is_silent)))]


def _mute_spans_ms(path: Path) -> list[float]:
    return [span for axis in ("x", "y") for span in mute_spans_ms(read_recording(path), axis)]


def rows(data: Path) -> Iterator[Row]:
    with ProcessPoolExecutor(2) as pool:
        for each in pool.map(_pitch_rows, sorted(data.glob("hand-motion/*.csv.gz"))):
            yield from each
        spans = pool.map(_mute_spans_ms, sorted(data.glob("arm-motion/*.csv.gz")))
        spans_ms = [span for each in spans for span in each]
    title = f"Shortest of {len(spans_ms)} mutes and unmutes"
    yield Row(title, "simulated", min(spans_ms), "ms", at_least=100)


if __name__ == "__main__":
    if not os.environ.get("MYOSYNTH_DATA"):
        sys.exit("Set MYOSYNTH_DATA to the folder of real recordings; see docs/development.md.")
    sys.exit(not print_rows(rows(Path(os.environ["MYOSYNTH_DATA"]))))
