"""The rig survives what goes wrong on stage."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from myosynth.simulation.performance import perform, powered
from playing import AT_REST, flashes, is_silent, is_sounding, settled, steps
from soak import survive_schedule
from support import FIXTURES, assert_no_exceptions, outputs_during, plan_for, play

FISTS = 'left.gesture = "fist"\nright.gesture = "fist"'


@pytest.mark.parametrize(
    "fault",
    [
        "power:left@2-2.5",
        "power:master@2-2.5",
        "range:right@2-5",
        "buffers:left@2-2.5",
        "i2c:left@2-2.5",
        "unplug:right@2-2.5",
    ],
)
def test_a_lost_board_fades_out_within_300_ms_and_plays_soon_after_returning(fault):
    back_s = float(fault.split("-")[-1])
    patience_s = 3 if "master" in fault else 2  # the bands' old links must time out first
    performance = play(
        "rig.master.din_midi = true\n" + steps(FISTS, seconds=back_s + 2), fault_specs=[fault]
    )
    assert outputs_during(performance, 1.8, 1.99).sustain.all()
    assert is_silent(performance, 2.3, back_s)
    assert not performance.pins.gate.is_high(np.arange(2.3, back_s, 0.01)).any()
    assert is_sounding(performance, back_s + patience_s - 0.2, back_s + patience_s)
    if "master" not in fault:
        assert np.abs(np.diff(performance.pins.volume.volts(np.arange(2, 2.3, 0.002)))).max() < 0.5
        [writes] = performance.world.boards["master"].uarts.values()
        assert [data[0] for time_s, data in writes if time_s < 2.3 and data[0] in (0x80, 0x90)][
            -1
        ] == 0x80


@pytest.mark.parametrize("order", [("master", "left"), ("left", "right"), ("right", "master")])
def test_any_power_on_order_works(order):
    performance = play(
        AT_REST.format(3.2), fault_specs=[f"power:{order[0]}@0-1", f"power:{order[1]}@0-2"]
    )
    assert is_silent(performance, 0, 2.3)
    assert is_sounding(performance, 3, 3.2)


def test_loss_and_stalls_cause_no_dropout_and_no_wrong_gesture():
    stalls = [
        f"stall:{role}:50@{2.2 + 0.613 * index}"
        for index, role in enumerate(2 * ("master", "left", "right"))
    ]
    performance = play(
        steps('left.gesture = "extension"', "left.gesture = 'rest'", seconds=3),
        fault_specs=["loss:0.2@0", *stalls],
    )
    assert is_sounding(performance, 1.8, 7)
    assert [[name for _, name in log.gestures] for log in performance.bands.values()] == [
        ["extension", "rest"],
        [],
    ]


@pytest.mark.parametrize("scene", ["two-arm", "notes"])
def test_a_lifted_electrode_triggers_nothing_and_shows_on_the_led(scene):
    lifts = [f"lift:left@{start_s}-{start_s + 0.2}" for start_s in np.arange(1, 5, 0.7031)]
    rig = f"rig.scene = [{{name = 's', kind = '{scene}'}}]\n"
    performance = play(rig + AT_REST.format(8), fault_specs=[*lifts, "lift:left@5.5"])
    assert performance.bands["left"].gestures == []
    assert performance.pins.gate.is_high(np.arange(1, 8, 0.002)).any() == (scene == "two-arm")
    assert flashes(performance, "left", 5.9) == 4


def test_a_missing_accelerometer_shows_on_the_led():
    assert flashes(play(AT_REST.format(3.1), fault_specs=["unplug:left@0"]), "left", 1) == 2


@pytest.mark.parametrize(
    ("role", "file"), [("left", "model"), ("left", "settings"), ("master", "settings")]
)
def test_a_corrupt_file_shows_on_the_led_and_the_calibration_stays(role, file):
    with powered(
        plan_for(AT_REST.format(4), fault_specs=[f"corrupt:{role}:{file}@1"]), Path()
    ) as performance:
        shutil.copy(FIXTURES / "calibration-v1.json", "left/calibration.json")
        performance.world.run_until(4)
    assert_no_exceptions(performance.world)
    assert flashes(performance, role, 1.9) == 3
    # Without its settings a board has no key, and must not fall back to an open one.
    assert (is_silent if file == "settings" else is_sounding)(performance, 3, 4)
    assert (
        Path("left/calibration.json").read_bytes()
        == (FIXTURES / "calibration-v1.json").read_bytes()
    )


@pytest.mark.parametrize("commits", [0, 1, 2])
def test_a_power_cut_during_a_save_leaves_the_old_or_the_new_calibration(commits):
    scenario = steps('left = {gesture = "fist", press = true}', seconds=5.5)
    with powered(plan_for(scenario, fault_specs=[f"cut:left:{commits}@1"]), Path()) as performance:
        shutil.copy(FIXTURES / "calibration-v1.json", "left/calibration.json")
        performance.world.run_until(6.5)
    assert performance.world.boards["left"].power_cuts == (commits < 2)
    assert (json.loads(Path("left/calibration.json").read_text())["peak_level"] == 900) == (
        commits < 2
    )
    assert is_sounding(performance, 6.3, 6.5)


def test_an_uncaught_exception_silences_is_kept_and_restarts_the_board(engine):
    with powered(
        plan_for(steps(FISTS, seconds=5), fault_specs=["crash:master@2"], engine=engine), Path()
    ) as performance:
        performance.world.run_until(6)
    assert is_sounding(performance, 1.8, 1.99)
    assert is_silent(performance, 2.01, 2.8)
    assert "injected fault" in Path("master/crash.txt").read_text()
    assert is_sounding(performance, 5.8, 6)


@pytest.mark.parametrize(("hang_s", "watchdog_s"), [(0.5, 8), (3, 2)])
def test_the_watchdog_ends_a_hang(hang_s, watchdog_s):
    end_s = hang_s + watchdog_s + 1.5
    performance = perform(plan_for(AT_REST.format(end_s), fault_specs=[f"hang:left@{hang_s}"]))
    assert performance.world.boards["left"].boots == 2
    assert is_sounding(performance, end_s - 0.2, end_s)


def test_the_clocks_wrap_without_a_sound():
    performance = play(steps('left.gesture = "fist"', seconds=6))
    assert is_sounding(performance, 1, 7)
    assert set(settled(performance, 0, 6).waveform) == {"triangle"}


@pytest.mark.parametrize("seed", range(3))
def test_a_random_fault_schedule(seed):
    assert survive_schedule(seed) is None
