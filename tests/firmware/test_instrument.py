"""The whole rig: real firmware on three simulated boards, played by the synthetic performer."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from latency import arm_to_pin_ms
from myosim.board.mpu import IDENTITIES
from myosynth.simulation.performance import powered
from playing import AT_REST, is_silent, is_sounding, settled, steps
from support import FIXTURES, assert_no_exceptions, outputs_during, plan_for, play


@pytest.mark.parametrize(
    "rig", ["", 'rig = {left.signal = "envelope", right.signal = "envelope"}', "rig.mains_hz = 60"]
)
def test_the_gesture_table(rig):
    table = [
        ("rest", "rest", "sine", False),
        ("rest", "fist", "am", False),
        ("fist", "rest", "triangle", False),
        ("rest", "rest", "triangle", False),
        ("rest", "fist", "triangle", True),
        ("rotation", "rest", "triangle", False),
        ("extension", "rest", "sawtooth", False),
        ("extension", "fist", "sawtooth", False),
        ("fist", "fist", "sawtooth", True),
        ("flexion", "fist", "am", False),
        ("flexion", "rest", "sine", False),
    ]
    changes = (f'left.gesture = "{left}"\nright.gesture = "{right}"' for left, right, *_ in table)
    performance = play(f"{rig}\n{steps(*changes)}")
    for index, (*_, waveform, sustain) in enumerate(table):
        outputs = settled(performance, index)
        assert (set(outputs.waveform), set(outputs.sustain)) == ({waveform}, {sustain}), index


def test_the_multiplexer_address_is_on_the_documented_pins():
    pins = (
        play(steps('left.gesture = "fist"', 'left.gesture = "extension"'))
        .world.boards["master"]
        .pins
    )
    times_s = np.array([0.9, 1.55, 2.15])
    assert pins[18].is_high(times_s).tolist() == [False, False, True]
    assert pins[19].is_high(times_s).tolist() == [False, True, False]


def test_tilt_sets_volume_and_pitch():
    tilts = (-90, -30, 0, 30, 90)
    performance = play(
        steps(*(f"left.tilt_deg = {tilt}\nright.tilt_deg = {-tilt}" for tilt in tilts))
    )
    outputs = [settled(performance, index) for index in range(len(tilts))]
    assert [each.pitch_volts.mean() for each in outputs] == pytest.approx(
        [3, 2.25, 1.5, 0.75, 0], abs=0.015
    )
    assert [each.volume_volts.mean() for each in outputs] == pytest.approx(
        [0, 0.78, 1.65, 2.52, 3.3], abs=0.02
    )
    assert outputs[0].volume_volts.max() == 0


def test_a_rolled_wrist_mutes():
    performance = play(steps(*(f"right.roll_deg = {roll}" for roll in (20, 28, 0, -60))))
    assert [settled(performance, index).volume_volts.max() == 0 for index in range(4)] == [
        False,
        True,
        False,
        False,
    ]


def test_a_scale_holds_pitch_to_its_notes():
    sweep = steps("right.tilt_deg = 35\nmove_ms = 2500", seconds=2.5)
    performance = play(f'rig.master = {{scale = "pentatonic", root = "D"}}\n{sweep}')
    semitones = 12 * outputs_during(performance, 1, 3.5).pitch_volts
    assert semitones == pytest.approx(np.rint(semitones), abs=0.01)
    assert set(np.rint(semitones) % 12) == {2, 4, 6, 9, 11}


@pytest.mark.parametrize("chip", [name for name in IDENTITIES if name != "no mpu"])
def test_a_lost_accelerometer_silences_and_any_supported_one_is_found(chip):
    with powered(plan_for(AT_REST.format(3))) as performance:
        left = performance.world.boards["left"]
        performance.world.at(1.2, lambda: left.plug_accelerometer(None, 21, 22))
        performance.world.at(1.3, lambda: left.plug_accelerometer("no mpu", 21, 22))
        performance.world.at(2, lambda: left.plug_accelerometer(chip, 21, 22, 0x69))
        performance.world.run_until(3)
    assert_no_exceptions(performance.world)
    assert is_silent(performance, 1.5, 2)
    # Another chip's gyroscope has another offset, which tilts the level until it is learnt.
    assert outputs_during(performance, 2.8, 3).volume_volts.min() > 1


def test_boards_with_no_files_play_on_the_standard_wiring():
    with powered(plan_for(steps('left.gesture = "extension"')), Path()) as performance:
        for role in ("left", "right", "master"):
            Path(role, "settings.json").unlink()
        performance.world.run_until(1.6)
    assert set(settled(performance, 0).waveform) == {"sawtooth"}
    assert is_sounding(performance, 1, 1.6)


WEAK_WEARER = """
    step = [
        {seconds = 1, left.effort = 0.2},
        {seconds = 1, left.gesture = "extension"},
        {seconds = 2.5, left = {gesture = "flexion", press = true}},
        {seconds = 2, left.gesture = "rest"},
        {seconds = 2, left.gesture = "rest"},
        {seconds = 1, left.gesture = "extension"},
    ]
"""


def test_calibration_sets_the_gain_and_survives_power_off(engine):
    performance = play(WEAK_WEARER, fault_specs=["power:left@6-6.5"], engine=engine)
    assert set(outputs_during(performance, 1, 8).waveform) == {"sine"}
    assert set(outputs_during(performance, 9, 9.5).waveform) == {"sawtooth"}
    led = performance.world.boards["left"].pins[19]
    assert led.is_high(np.arange(2.25, 5.1, 0.01)).all()
    assert not led.is_high(np.r_[1:2:0.01, 5.3:6:0.01]).any()


def test_a_calibration_without_a_flex_keeps_the_old_one():
    with powered(plan_for(steps("left.press = true", seconds=4)), Path()) as performance:
        shutil.copy(FIXTURES / "calibration-v1.json", "left/calibration.json")
        performance.world.run_until(5)
    assert (
        Path("left/calibration.json").read_bytes()
        == (FIXTURES / "calibration-v1.json").read_bytes()
    )
    assert "no usable flex" in performance.world.boards["left"].console


def test_version_1_files_open_on_the_board(engine):
    with powered(
        plan_for(steps('left = {gesture = "extension", effort = 0.15}'), engine=engine), Path()
    ) as performance:
        for name in ("settings", "model", "calibration"):
            shutil.copy(FIXTURES / f"{name}-v1.json", f"left/{name}.json")
        performance.world.run_until(1.6)
    assert performance.world.boards["left"].console == ""
    assert set(settled(performance, 0).waveform) == {"sawtooth"}


@pytest.mark.parametrize(
    "content",
    ['{"format": "myosy', "[]", json.dumps({"format": "myosynth-gestures", "version": 9})],
)
def test_a_band_with_an_unusable_model_says_so_and_plays_on_the_default(content, engine):
    with powered(plan_for(steps('left.gesture = "fist"'), engine=engine), Path()) as performance:
        Path("left/model.json").write_text(content)
        performance.world.run_until(1.6)
    assert "ignoring model.json" in performance.world.boards["left"].console
    assert set(settled(performance, 0).waveform) == {"triangle"}
    assert Path("left/model.json").read_text() == content


def test_arm_movement_reaches_the_pins_within_25_ms_of_virtual_time():
    assert arm_to_pin_ms(30, seed=7).max() < 25
