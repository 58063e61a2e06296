"""How long an arm or a muscle takes to reach the master's pins, in virtual time."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from myocore.frames import Frame
from myosim import body, emg_sensor, performer
from myosim.board.port import Message
from myosim.performer import Arm, Pose
from myosim.radio import Station
from myosim.signals import Floats, PinTrace, Signal
from myosynth.rig import Rig
from myosynth.simulation.performance import Plan, perform, powered
from myosynth.simulation.rig_plan import make_plan
from table import Row

_FIRST_MS = 1500
_SWING_DEG = 15
_MOVE_MS = 150
_PUBLISHED_TIMING = Path(__file__).parent / "on_micropython" / "published_timing.py"


def posed(rig: Rig, poses: list[Pose], seconds: float, seed: int) -> Plan:
    """A plan in which relaxed arms go through these poses."""
    plan = make_plan(rig, None, {}, {}, seconds, seed)
    wearers = {}
    for side, wearer in plan.wearers.items():
        axes = body.sensor_axes(rig.band(side).hand_axis, rig.band(side).up_axis)
        rows = tuple(Signal.of(1000 * row) for row in performer.motion(poses, side, axes, seconds))
        wearers[side] = replace(wearer, acceleration_mg=rows[:3], rotation_mdps=rows[3:])
    return replace(plan, wearers=wearers)


def _jumping(rig: Rig, jumps_ms: Floats, seed: int) -> Plan:
    """From each of these times, both forearms cross 30° in 150 ms, about as fast as an arm can."""
    arms = (Arm(tilt_deg=-_SWING_DEG), Arm(tilt_deg=_SWING_DEG))
    poses = [
        Pose(at_ms / 1000, _MOVE_MS / 1000, arms[count % 2], arms[count % 2])
        for count, at_ms in enumerate([0, *jumps_ms])
    ]
    return posed(rig, poses, (jumps_ms[-1] + 2 * _MOVE_MS) / 1000, seed)


def _times_ms(count: int, least_apart_ms: int, seed: int) -> Floats:
    apart_ms = np.random.default_rng(seed).integers(least_apart_ms, least_apart_ms + 40, count)
    times_ms: Floats = _FIRST_MS + np.cumsum(apart_ms).astype(float)
    return times_ms


def delay_ms(pin: PinTrace, start_ms: float, within_ms: float = 130) -> float:
    """Until the pin has gone half of the way to its new level."""
    delays_ms = np.arange(0, within_ms, 0.02)
    volts = pin.volts((start_ms + delays_ms) / 1000)
    moved = np.abs(volts - volts[0])
    return float(delays_ms[np.argmax(moved >= moved[-1] / 2)]) if moved[-1] > 0.5 else np.inf


def arm_to_pin_ms(
    jumps: int, seed: int, is_published: bool = False, lead_ms: int | None = None
) -> Floats:
    """From when the arm is halfway until the pin is."""
    jumps_ms = _times_ms(jumps, 300, seed)
    lead = {} if lead_ms is None else {"lead_ms": lead_ms}
    rig = Rig().overlaid({"left": lead, "right": lead}, "")
    with powered(_jumping(rig, jumps_ms, seed)) as performance:
        for board in performance.world.boards.values() if is_published else ():
            shutil.copy(_PUBLISHED_TIMING, board.flash / "main.py")
        performance.world.run_until(performance.plan.seconds)
    pins = (performance.pins.pitch, performance.pins.volume)
    return np.array([delay_ms(pin, at, 280) - _MOVE_MS / 2 for pin in pins for at in jumps_ms])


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
    return np.array([delay_ms(gate, at) for at in flexes_ms])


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
            and (frame.x_mg > 3 if not is_up[0] else frame.x_mg < -3)
        ):
            is_up[0] = not is_up[0]
            stamps_us.append(frame.time_us)

    with powered(_jumping(rig, _times_ms(jumps, 300, seed), seed)) as performance:
        left = performance.world.boards["left"]
        left.power_off()
        left.clock_start_us = 0
        left.power_on()
        performance.world.radio.listeners.append(overhear)
        performance.world.run_until(performance.plan.seconds)
    stamps_ms = np.array(stamps_us) / 1000 / (1 + left.drift_ppm / 1e6)
    return np.array([delay_ms(performance.pins.sustain, at) for at in stamps_ms])


def rows() -> Iterator[Row]:
    ours_ms, unled_ms, published_ms = (
        np.concatenate([arm_to_pin_ms(40, seed, *variant) for seed in range(6)])
        for variant in ((False, None), (False, 0), (True, None))
    )
    yield Row("Arm to pin, median", "simulated", float(np.median(ours_ms)), "ms", at_most=15)
    yield Row("Arm to pin, p99", "simulated", float(np.percentile(ours_ms, 99)), "ms", at_most=25)
    unled_median_ms = float(np.median(unled_ms))
    yield Row("Arm to pin with no lead, median", "simulated", unled_median_ms, "ms")
    yield Row(
        "Published timing's median over that",
        "simulated",
        float(np.median(published_ms)) / unled_median_ms,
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
        ("with 25 ms playout", 25, 1),
    ):
        runs_ms = [sensor_to_pin_ms(100, seed, playout_ms) for seed in range(2)]
        usual_ms = max(np.ptp(np.percentile(each, [5, 95])) / 2 for each in runs_ms)
        yield Row(f"Jitter {title}, either way", "simulated", usual_ms, "ms", at_most=target_ms)
        yield Row("  at worst", "simulated", max(np.ptp(each) / 2 for each in runs_ms), "ms")
