"""How long an arm or a muscle takes to reach the master's pins, in virtual time."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from myocore.frames import Frame
from myosim import emg_sensor, performer
from myosim.board.port import Message
from myosim.radio import Station
from myosim.signals import Floats, PinTrace, Signal
from myosynth.planning import make_plan
from myosynth.rig import Rig
from myosynth.simulation import Plan, perform, powered
from table import Row

_FIRST_MS = 1500
_SWING_MG = 500
_PUBLISHED_TIMING = Path(__file__).parent / "on_micropython" / "published_timing.py"


def _jumping(rig: Rig, jumps_ms: Floats, seed: int) -> Plan:
    """Both forearms jump by 1 g at these times."""
    length_ms = int(jumps_ms[-1]) + 200
    is_raised = np.searchsorted(jumps_ms, np.arange(length_ms), "right") % 2
    moving, still = Signal.of(_SWING_MG * (2.0 * is_raised - 1)), Signal.of([0])
    upwards = Signal.of([866])
    plan = make_plan(rig, None, {}, {}, length_ms / 1000, seed)
    wearers = {
        "left": replace(plan.wearers["left"], acceleration_mg=(moving, still, upwards)),
        "right": replace(plan.wearers["right"], acceleration_mg=(still, moving, upwards)),
    }
    return replace(plan, wearers=wearers)


def _times_ms(count: int, least_apart_ms: int, seed: int) -> Floats:
    apart_ms = np.random.default_rng(seed).integers(least_apart_ms, least_apart_ms + 40, count)
    times_ms: Floats = _FIRST_MS + np.cumsum(apart_ms).astype(float)
    return times_ms


def _delay_ms(pin: PinTrace, start_ms: float, share: float = 0.5, within_ms: float = 130) -> float:
    """Until the pin has gone a share of the way to its new level."""
    delays_ms = np.arange(0, within_ms, 0.02)
    moved = np.abs(
        pin.volts((start_ms + delays_ms) / 1000) - pin.volts(np.array([start_ms / 1000]))
    )
    return float(delays_ms[np.argmax(moved >= share * moved.max())]) if moved.max() > 1 else np.inf


def arm_to_pin_ms(jumps: int, seed: int, is_published: bool = False) -> Floats:
    jumps_ms = _times_ms(jumps, 140, seed)
    with powered(_jumping(Rig(), jumps_ms, seed)) as performance:
        for board in performance.world.boards.values() if is_published else ():
            shutil.copy(_PUBLISHED_TIMING, board.flash / "main.py")
        performance.world.run_until(performance.plan.seconds)
    pins = performance.pins
    # The signal crosses its midpoint half a sample before each jump's index.
    return np.array(
        [_delay_ms(pin, at - 0.5) for pin in (pins.pitch, pins.volume) for at in jumps_ms]
    )


def muscle_to_gate_ms(flexes: int, seed: int) -> Floats:
    """Each flex jumps to 80% effort for 100 ms. The scene's notes are a second long."""
    flexes_ms = _times_ms(flexes, 1150, seed)
    plan = make_plan(
        Rig().overlaid({"scene": [{"name": "n", "kind": "notes"}]}, ""),
        None,
        {},
        {},
        flexes_ms[-1] / 1000 + 0.2,
        seed,
    )
    time_ms = np.arange(round(plan.seconds * emg_sensor.RATE_HZ)) * 1000 / emg_sensor.RATE_HZ
    is_flexed = np.searchsorted(flexes_ms, time_ms, "right") > np.searchsorted(
        flexes_ms + 100, time_ms, "right"
    )
    fibres = performer.fibres(len(time_ms), np.random.default_rng(seed))
    flexor = emg_sensor.pin_signal(
        emg_sensor.FULL_EFFORT_MV * np.where(is_flexed, 0.8, 0.015) * fibres, "raw", "raw"
    )
    left = replace(plan.wearers["left"], emg=plan.wearers["left"].emg | {"flexor": flexor})
    gate = perform(replace(plan, wearers=plan.wearers | {"left": left})).pins.gate
    return np.array([_delay_ms(gate, at) for at in flexes_ms])


def sensor_to_pin_ms(jumps: int, seed: int, playout_ms: int) -> Floats:
    """From the time stamp of the frame that first shows a jump until a pin switches on it."""
    switch = {"input": "left.tilt", "output": "sustain"}
    scene = {"name": "s", "kind": "custom", "map": [switch | {"range": [-1, 1]}]}
    rig = Rig().overlaid({"master": {"playout_ms": playout_ms}, "scene": [scene]}, "")
    frame, stamps_us, is_up = Frame(), list[int](), [False]

    def overhear(_time_us: int, sender: Station, packet: Message) -> None:
        is_frame = packet[0] == "write" and frame.unpack_from(bytes.fromhex(packet[2]))
        if (
            is_frame
            and sender.name == "left"
            and (frame.x_mg > 9 if not is_up[0] else frame.x_mg < -9)
        ):
            is_up[0] = not is_up[0]
            stamps_us.append(frame.time_us)

    with powered(_jumping(rig, _times_ms(jumps, 140, seed), seed)) as performance:
        left = performance.world.boards["left"]
        left.power_off()
        left.clock_start_us = 0
        left.power_on()
        performance.world.radio.listeners.append(overhear)
        performance.world.run_until(performance.plan.seconds)
    stamps_ms = np.array(stamps_us) / 1000 / (1 + left.drift_ppm / 1e6)
    return np.array([_delay_ms(performance.pins.sustain, at) for at in stamps_ms])


def rows() -> Iterator[Row]:
    ours_ms, published_ms = (
        np.concatenate([arm_to_pin_ms(75, seed, is_published) for seed in range(6)])
        for is_published in (False, True)
    )
    median_ms = float(np.median(ours_ms))
    yield Row("Arm to pin, median", "simulated", median_ms, "ms", at_most=15)
    yield Row("Arm to pin, p99", "simulated", float(np.percentile(ours_ms, 99)), "ms", at_most=25)
    yield Row(
        "Published timing's median over ours",
        "simulated",
        float(np.median(published_ms)) / median_ms,
        "x",
        at_least=2.5,
    )
    yield Row(
        "Muscle onset to gate, median",
        "simulated",
        float(np.median(muscle_to_gate_ms(40, 0))),
        "ms",
        at_most=25,
    )
    for title, playout_ms, target_ms in (
        ("without playout", 0, None),
        ("with 15 ms playout", 15, 1),
    ):
        jitter_ms = max(np.ptp(sensor_to_pin_ms(100, seed, playout_ms)) / 2 for seed in range(2))
        yield Row(
            f"Jitter {title}, either way", "simulated", float(jitter_ms), "ms", at_most=target_ms
        )
