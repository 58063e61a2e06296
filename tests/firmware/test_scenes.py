"""The note player and custom scenes, on three simulated boards."""

import json
from dataclasses import replace
from pathlib import Path

import mido
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myocore.tilt import elevation_deg
from myosynth.report.timeline import spans
from myosynth.rig import Rig
from myosynth.simulation.performance import perform
from myosynth.simulation.results import ROW_S, Outputs
from myosynth.simulation.rig_plan import make_plan
from myosynth.simulation.scenario import load_scenario
from recorded_midi import notes_held, notes_played
from stage_support import cents_above_c3
from support import assert_no_exceptions, myosynth, outputs_during, play, read_wav

DIN = {"master": {"din_midi": True, "midi_channel": 5}}


def din_messages(performance):
    sent = performance.world.boards["master"].uarts[17, 31_250]
    return mido.parse_all(b"".join(data for _, data in sent))


def test_a_flex_plays_one_note_with_an_adxl335_and_four_channels(engine):
    plan = make_plan(Rig.model_validate(DIN), load_scenario("note-player"), {}, {}, engine=engine)
    assert (plan.rig.left.accelerometer, len(plan.wearers["left"].emg)) == ("adxl335", 4)
    performance = perform(plan)
    assert_no_exceptions(performance.world)
    messages = din_messages(performance)
    assert notes_played(messages) == [69, 71, 85, 100, 81]
    assert not notes_held(messages)
    velocities = [each.velocity for each in messages if each.type == "note_on"]
    assert velocities[0] < velocities[3] and max(velocities) > 1.5 * min(velocities)
    assert {each.channel for each in messages if each.type != "active_sensing"} == {4}

    time_s = np.arange(0, plan.seconds, 0.0005)
    gates = spans(performance.pins.gate.is_high(time_s), 0.0005)
    assert [start_s for start_s, _ in gates] == pytest.approx(1.6 + 0.8 * np.arange(5), abs=0.05)
    assert gates[-1][1] == pytest.approx(1 - 40 / 90, abs=0.04)
    assert outputs_during(performance, 1.8, 2.2).pitch_volts == pytest.approx(21 / 12, abs=0.002)


def test_the_fourth_channel_alone_plays_a_note():
    plan = make_plan(Rig(), load_scenario("note-player"), {}, {}, seconds=2.2)
    first, second, third, fourth = plan.wearers["left"].emg
    flexed, idle = plan.wearers["left"].emg[first], plan.wearers["right"].emg
    emg = dict.fromkeys((first, second, third), *idle.values()) | {fourth: flexed}
    wearers = plan.wearers | {"left": replace(plan.wearers["left"], emg=emg)}
    gate = Outputs.read(perform(replace(plan, wearers=wearers)).pins, 2.2).gate
    assert spans(gate, ROW_S)[0][0] == pytest.approx(1.6, abs=0.05)


def test_a_custom_scene_maps_arms_and_switches_while_playing():
    performance = play(
        """
        step = [
          {seconds = 1.2},
          {seconds = 0.5, master.press = true, left.tilt_deg = 30},
          {seconds = 0.5, right = {gesture = "fist", roll_deg = 45}},
          {seconds = 0.4, right.gesture = "rest"},
          {seconds = 0.4, left = {tilt_deg = -30, gesture = "extension"}},
          {seconds = 0.5, master.press = true},
        ]
        [[rig.scene]]
        name = "arms"
        kind = "two-arm"
        [[rig.scene]]
        name = "own"
        kind = "custom"
        [[rig.scene.map]]
        input = "left.tilt"
        output = "pitch"
        range = [0, 60]
        to = [12, 25]
        scale = "pentatonic"
        armed_by = "right.fist"
        [[rig.scene.map]]
        input = "right.roll"
        output = "volume"
        range = [0, 60]
        curve = "late"
        [[rig.scene.map]]
        input = "left.gesture"
        output = "waveform"
        [[rig.scene.map]]
        input = "left.effort"
        output = "cc74"
        """,
        rig=Rig.model_validate(DIN),
    )
    expected = {  # semitones, share of full volume, waveform
        1.15: (18, 0.5, "sine"),
        1.65: (12, 0, "sine"),
        2.15: (19, (45 / 60) ** 2, "sine"),
        2.95: (19, (45 / 60) ** 2, "am"),
        3.45: (18, 0, "sawtooth"),
    }
    for time_s, (semitones, volume, waveform) in expected.items():
        outputs = outputs_during(performance, time_s - 0.03, time_s)
        assert outputs.pitch_volts == pytest.approx(semitones / 12, abs=0.02), time_s
        assert outputs.volume_volts == pytest.approx(3.3 * volume, abs=0.1), time_s
        assert set(outputs.waveform) == {waveform} and set(outputs.gate) == {volume > 0}
    messages = din_messages(performance)
    brightness = [each.value for each in messages if each.is_cc(74)]
    assert brightness[0] < 10 and max(brightness) > 90
    assert not notes_held(messages)


def test_sim_renders_the_voice_and_reports_the_gate():
    Path("rig.toml").write_text("master.voice = true")
    myosynth("sim", "note-player", "--seconds", 2)
    assert json.loads(Path("out/summary.json").read_text())["gate_openings"] == 1
    assert "sustain and gate" in Path("out/report.html").read_text()
    rate_hz, samples = read_wav("out/performance.wav")
    assert rate_hz == 22_050 and cents_above_c3(samples, rate_hz) == pytest.approx(2100, abs=5)


def test_sim_runs_the_flash_of_virtual_boards(micropython):
    assert "main.py" in myosynth("sim", "--boards", "boards", expect=1).err
    for role in ("left", "right", "master"):
        Path("boards", role).mkdir(parents=True)
        Path("boards", role, "main.py").write_text("import sys; print(sys.implementation.name)")
    myosynth("sim", "--boards", "boards", "--seconds", 0.6)
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["engine"] == summary["boards"]["right"]["console"][0] == "micropython"


@given(st.integers(-90, 90), st.floats(0, 7), st.integers(800, 16_000))
def test_tilt_is_within_a_degree(degrees, heading, size_mg):
    along, level = size_mg * np.sin(np.radians(degrees)), size_mg * np.cos(np.radians(degrees))
    axes_mg = [round(each) for each in (along, level * np.cos(heading), level * np.sin(heading))]
    assert abs(elevation_deg(*axes_mg) - degrees) <= 1
    assert elevation_deg(size_mg, 0, 0) == 90


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ('input = "left.knee", output = "pitch"', "left.tilt"),
        ('input = "left.tilt", output = "cc123"', "except"),
        ('input = "left.tilt", output = "pitch", range = [5, 5]', "two different"),
        ('input = "left.tilt", output = "volume", to = [0, 101]', "0 to 100"),
    ],
)
def test_a_wrong_mapping_is_explained(mapping, words):
    Path("rig.toml").write_text(f'scene = [{{name = "a", kind = "custom", map = [{{{mapping}}}]}}]')
    assert words in myosynth("sim", expect=1).err
