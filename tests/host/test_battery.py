"""A band's battery, from its pin to the LED, `doctor` and the log."""

from pathlib import Path

import numpy as np
import pytest

from myocore.frames import FRAME_BYTES, Frame
from myosim.faults import parse_fault
from myosim.world import World
from myosynth.common.errors import UserError
from myosynth.rig import Rig
from myosynth.simulation.live_rig import live_rig
from support import assert_no_exceptions, myosynth

RIG = "left = {battery_pin = 39, battery_divider_kohm = [220, 100]}"


def rig_with(**left):
    return Rig().overlaid({"left": left}, "the rig")


def test_the_led_warns_of_a_low_cell_until_it_has_really_recovered():
    rig, shares_lit = rig_with(battery_pin=39), []
    with World() as world:
        live_rig(world, rig, ["left"], Path().resolve())
        for spec in ("3.55@0", "3.2@3", "3.55@8", "4.2@15"):
            parse_fault(f"battery:left:{spec}", {"left": rig.settings("left")})(world)
        for end_s in (3, 8, 15, 19):
            world.run_until(end_s + 0.1)
            times_s = end_s - 0.064 * np.arange(32)
            shares_lit.append(world.boards["left"].pins[19].is_high(times_s).mean())
    assert_no_exceptions(world)
    # With no master, its other pattern is the slow blink.
    assert shares_lit == pytest.approx([1 / 2, 1 / 16, 1 / 16, 1 / 2], rel=0.6)


def test_the_log_its_export_and_its_report_follow_a_cell_that_runs_down():
    Path("rig.toml").write_text(RIG)
    options = ("--sim", "--speed", 20, "--seconds", 5, "--fault", "battery:left:2.6@0.5")
    totals = myosynth("log", *options, "--out", "show.jsonl").out
    assert totals.count("battery") == totals.count("(LOW)") == 1
    rows = myosynth("export", "show.jsonl").rows()
    left_mv = [int(row["battery_mv"]) for row in rows if row["band"] == "left"]
    assert left_mv == sorted(left_mv, reverse=True) and left_mv[0] > 3600 > 3400 > left_mv[-1]
    assert {row["battery_mv"] for row in rows if row["band"] == "right"} == {""}
    assert {row["flags"] for row in rows} == {"0"}
    assert f"battery {left_mv[-1] / 1000:.2f} V (LOW)" in myosynth("report", "show.jsonl").out


def test_doctor_shows_the_cell():
    Path("rig.toml").write_text(RIG)
    lines = myosynth("doctor", "--sim", "--speed", 20).out.splitlines()
    [(verdict, _, volts, _)] = [line.split() for line in lines if line.endswith(" V")]
    assert (verdict, float(volts)) == ("ok", pytest.approx(4, abs=0.04))


@pytest.mark.parametrize(("sent_mv", "heard_mv"), [(2100, 2800), (3499, 3450), (9000, 4300)])
def test_only_a_version_2_frame_carries_the_voltage(sent_mv, heard_mv):
    frame, data = Frame(), bytearray(FRAME_BYTES)
    frame.flags, frame.battery_mv = 5, sent_mv
    frame.pack_into(data, 1)
    assert data[9] == 5
    frame.pack_into(data, 2)
    assert frame.unpack_from(data) and (frame.flags, frame.battery_mv) == (5, heard_mv)


@pytest.mark.parametrize(
    ("left", "words"),
    [
        ({"battery_pin": 25}, "not on ADC1"),
        ({"battery_pin": 34}, "both use GPIO34"),
        ({"battery_divider_kohm": [47, 100]}, "2857 mV on the pin"),
        ({"battery_divider_kohm": [100, 0]}, "battery_divider_kohm"),
    ],
)
def test_mistakes_in_the_wiring_are_named(left, words):
    with pytest.raises(UserError, match=words):
        rig_with(**left)


def test_mistakes_in_the_fault_are_named():
    assert "Set battery_pin" in myosynth("sim", "--fault", "battery:left:3.4@1", expect=1).err
    Path("rig.toml").write_text(RIG)
    assert "volts" in myosynth("sim", "--fault", "battery:left:3400@1", expect=1).err
