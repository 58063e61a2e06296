"""The whole rig and a moving arm: the gyroscope, mountings, strokes, the tune, older peers."""

import asyncio
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from motion_accuracy import error, mute_spans_ms, played_up_y, read_motion
from musicality import TUNE, notes_in, slow_playing_openings, still_cents, stroke_to_gate_ms
from myocore.frames import Frame
from myosim.body import sensor_axes
from myosim.signals import Signal
from myosim.wiring import wire_live
from myosim.world import World
from myosynth.boards import poses
from myosynth.boards.capture import Capture
from myosynth.common.errors import UserError
from myosynth.link.ble_link import ble_link
from myosynth.recordings.reading import read_recording
from myosynth.recordings.recording import Recording
from myosynth.report.timeline import spans
from myosynth.rig import Rig
from myosynth.simulation.live_rig import running
from myosynth.simulation.performance import powered
from playing import settled, steps
from stage_support import LOG_V1, records
from support import FIXTURES, add_program, myosynth, plan_for, play, read_csv, said, write_csv


def test_the_gyroscope_has_an_offset_that_warms_and_noise_and_ranges_that_clip(engine):

    source = """
    import struct
    bus = I2C(0, sda=Pin(21), scl=Pin(22))
    bus.writeto_mem(0x68, 0x6B, b"\\x01")
    bus.writeto_mem(0x68, 0x1A, b"\\x02")
    time.sleep_ms(110)
    for setting, count, pause_ms in ((0, 100, 0), (24, 1, 60_000), (0, 100, 0)):
        bus.writeto_mem(0x68, 0x1B, bytes([setting]))
        for _ in range(count):
            time.sleep_ms(5)
            print(*struct.unpack(">hhh", bus.readfrom_mem(0x68, 0x43, 6)))
        time.sleep_ms(pause_ms)
    """
    with World(3, engine) as world:
        rates = {"gx": Signal.of([0]), "gy": Signal.of([0]), "gz": Signal.of([-900_000])}
        board = add_program(world, source, signals=rates)
        board.plug_accelerometer("mpu6050", 21, 22)
        world.run_until(63)
    cold, (wide,), warm = np.split(np.reshape(list(map(int, said(board))), (-1, 3)), (100, 101))
    offsets_dps = cold[:, :2].mean(axis=0) / 131
    assert 1 < np.abs(offsets_dps).max() <= 20
    assert cold[:, :2].std(axis=0) / 131 == pytest.approx(0.05, abs=0.015)
    assert 0.03 < np.abs(warm[:, :2].mean(axis=0) / 131 - offsets_dps).max() < 0.3
    assert set(cold[:, 2]) == {-32768}
    assert wide[:2] / 16.4 == pytest.approx(offsets_dps, abs=0.3)
    assert wide[2] / 16.4 == pytest.approx(-900, abs=20)


def test_real_hand_motion_plays_true_and_on_time(data):
    recording, true_y = read_motion(data / "hand-motion" / "fast_rotation.csv.gz")
    early = recording.until(12)
    cents, delay_ms = error(early.time_s, true_y[: len(early.time_s)], played_up_y(early), 5)
    assert cents <= 20 and delay_ms <= 8


def test_a_real_arm_does_not_make_the_mute_stutter(data):
    spans_ms = mute_spans_ms(
        read_recording(data / "arm-motion" / "s02_right.csv.gz").until(24), "x"
    )
    assert len(spans_ms) > 2 and min(spans_ms) >= 100


def test_a_still_arm_stays_within_three_cents():
    assert still_cents(9, 5, seed=2) <= 3


def test_a_stroke_opens_the_gate_within_20_ms_and_slow_playing_does_not():
    delays_ms = stroke_to_gate_ms(4, seed=1)
    assert len(delays_ms) == 4 and np.abs(delays_ms).max() <= 20
    assert slow_playing_openings(5, seed=1) == 0


def test_sweep_is_centred_from_power_on_and_after_a_restart():
    scene = """
        faults = ["power:right@2.1-2.2"]
        step = [{seconds = 1.5}, {seconds = 2.5, right.sweep_deg = 45, move_ms = 300}]
        [[rig.scene]]
        name = "s"
        kind = "custom"
        map = [{input = "right.sweep", output = "pitch"}]
    """
    volts = play(scene).pins.pitch.volts(np.array([1.4, 2, 3.9]))
    assert volts == pytest.approx([1.5, 2.25, 1.5], abs=0.02)


def test_with_playout_every_note_drops_the_gate_and_a_glide_keeps_its_time():
    pins = play("""
        rig.master = {playout_ms = 15, scale = "major", glide_ms = 600}
        step = [{seconds = 1.2, right.tilt_deg = 9.6}, {notes = "A4:0.5 A4:0.5 A4:0.5 A5:3"}]
    """).pins
    time_s = np.arange(1.2, 3.2, 0.0001)
    drops = spans(~pins.gate.is_high(time_s), 0.0001)
    assert len(drops) == 3 and all(0.0015 <= length_s <= 0.005 for _, length_s in drops)
    arrived_s = np.argmax(pins.pitch.volts(time_s) > 2.7) * 0.0001
    assert arrived_s - drops[-1][0] == pytest.approx(0.6, abs=0.03)


@pytest.mark.long
def test_the_demo_exports_as_its_tune():
    myosynth("log", "--sim", "--speed", 10, "--out", "demo.jsonl")
    myosynth("export", "demo.jsonl", "--format", "midi", "--out", "demo.mid")
    notes = notes_in(Path("demo.mid").read_bytes())
    assert [each.number for each in notes] == TUNE and len(TUNE) == 62
    assert min(each.length_s for each in notes) >= 0.06
    assert np.ptp([each.velocity for each in notes]) >= 20
    assert b"\xff\x51\x03" in Path("demo.mid").read_bytes()  # a tempo


def test_a_log_keeps_version_1_frames_with_the_rest_beside_them_and_replays_its_hits():
    Path("drums.toml").write_text("""
        step = [{seconds = 2.6, right.tilt_deg = 40}, {seconds = 0.4, right.sweep_deg = 30},
                {seconds = 0.5, move_ms = 140, right.tilt_deg = 0}]
        [[rig.scene]]
        name = "drums"
        kind = "custom"
        map = [{input = "right.hit", output = "gate"},
               {input = "right.sweep", output = "pitch", range = [0, 60], scale = "major"}]
    """)
    myosynth("log", "--sim", "--speed", 5, "--scenario", "drums.toml", "--out", "show.jsonl")
    assert {each["raw"][:2] for each in records("show.jsonl", "frame")} == {"01"}
    rows = [row for row in myosynth("export", "show.jsonl").rows() if row["band"] == "right"]
    swept_deg = float(rows[-60]["heading_deg"]) - float(rows[0]["heading_deg"])
    assert swept_deg % 360 == pytest.approx(30, abs=1)
    assert max(int(row["hit_percent"]) for row in rows) == pytest.approx(52, abs=6)
    (note,) = {each["pitch_cents"] for each in records("show.jsonl", "sound") if each["gate"]}
    myosynth("replay", "show.jsonl")
    outputs = read_csv("out/outputs.csv")
    assert outputs["pitch_volts"][outputs["volume_volts"].argmax()] == pytest.approx(
        note / 1200, abs=0.002
    )
    assert json.loads(Path("out/summary.json").read_text())["gate_openings"] == 1


def test_the_steps_of_a_scale_in_an_old_log_are_still_notes():
    header, *_ = LOG_V1.read_text().split("\n")
    sounds = [
        {"type": "sound", "time_s": 0.1 * count, "host_s": 0, "raw": f"{cents}600d001a6400000000"}
        for count, cents in enumerate(("b004", "b004", "7805", "4006", "4506"))
    ]
    Path("old.jsonl").write_text("\n".join([header, *map(json.dumps, sounds), ""]))
    myosynth("export", "old.jsonl", "--format", "midi", "--out", "old.mid")
    assert [each.number for each in notes_in(Path("old.mid").read_bytes())] == [60, 62, 64]


@pytest.mark.parametrize("older", [None, "master", "right"])
def test_a_band_sends_version_2_only_when_both_ends_know_it(older):
    versions, frame = set(), Frame()

    def overhear(_time_us, sender, packet):
        is_frame = packet[0] == "write" and frame.unpack_from(bytes.fromhex(packet[2]))
        if is_frame and sender.name == "right":
            versions.add(frame.version)

    with powered(plan_for(steps("right.tilt_deg = 30")), Path()) as performance:
        if older:
            path = Path(older, "myocore/handshake.py")
            path.write_text(path.read_text().replace('b"myo2"', 'b"none"'))
        performance.world.radio.listeners.append(overhear)
        performance.world.run_until(1.6)
    assert versions == {1 if older else 2}
    assert settled(performance, 0).pitch_volts == pytest.approx(2.25, abs=0.015)


def test_the_rig_says_how_a_sensor_is_worn():
    worn = 'rig.right = {hand_axis = "-z", up_axis = "x"}\n'
    performance = play(worn + steps("right.tilt_deg = 30"))
    assert performance.plan.wearers["right"].acceleration_mg[2].samples[-1] == pytest.approx(
        -500, abs=5
    )
    assert settled(performance, 0).pitch_volts == pytest.approx(2.25, abs=0.015)


def test_a_stored_mounting_overrides_the_rig(engine):
    worn = json.loads((FIXTURES / "mounting-v1.json").read_text())
    rig = Rig.model_validate({"right": {name: worn[name] for name in ("hand_axis", "up_axis")}})
    plan = replace(plan_for(steps("right.tilt_deg = 30"), rig, engine=engine), rig=Rig())
    with powered(plan, Path()) as performance:
        shutil.copy(FIXTURES / "mounting-v1.json", "right/mounting.json")
        performance.world.run_until(1.6)
    assert settled(performance, 0).pitch_volts == pytest.approx(2.25, abs=0.015)


def test_three_poses_find_a_crooked_mounting_and_the_range():
    worn = {"hand_axis": [-600, 0, -800], "up_axis": [480, 800, -360]}

    async def calibrate():
        async with running(Rig(), ["right"], speed=10) as live:
            wearer = wire_live(live.world.boards["right"], Rig().settings("right") | worn, 0)
            async with ble_link(Rig(), "right", live.backend) as link:
                capture = Capture(await link.request("status"))
                for start_s, tilt_deg in ((5.3, 55), (9.3, -35)):
                    arm = replace(wearer.arm, tilt_deg=tilt_deg)
                    live.world.at(
                        live.world.now_s + start_s, lambda arm=arm: setattr(wearer, "arm", arm)
                    )
                await capture.run(link, poses.PROMPTS)
        return capture.recording()

    recording = asyncio.run(calibrate())
    fit = poses.fit_poses(recording)
    assert fit.hand_axis + fit.up_axis == pytest.approx(worn["hand_axis"] + worn["up_axis"], abs=5)
    assert fit.range_deg == [-35, 55]
    turned_deg = np.cumsum(sensor_axes(**worn)[:, 1] @ recording.rotation_dps) / 1000
    assert turned_deg[[8000, -1]] == pytest.approx([-55, 35], abs=2)


def test_calibrate_installs_the_mounting_and_prints_settings_that_the_rig_takes():
    printed = myosynth("calibrate", "right", "--poses", "--sim", "--speed", 10).out
    lines = [line.strip() for line in printed.splitlines() if line.startswith(" ")]
    assert lines[0] == "pitch_range_deg = [-50, 60]"
    Path("rig.toml").write_text("\n".join(["[master]", lines[0], "[right]", *lines[1:]]))
    myosynth("sim", "--seconds", 0.1)


@pytest.mark.parametrize(
    ("raised", "lowered", "words"),
    [
        ((0, 0.2, 0.98), (0, -0.2, 0.98), "apart"),
        ((0.7, 0.7, 0), (0.7, -0.7, 0), "rolled"),
        ((0, 0.3, 0), (0, -1, 0), "gravity"),
        ((0, 1, None), (0, -1, 0), "moving"),
    ],
)
def test_poses_that_prove_nothing_are_refused(raised, lowered, words):
    felt_g = np.repeat(np.array([(0, 0, 1), raised, lowered], float), 100, axis=0).T
    felt_g = np.where(np.isnan(felt_g), 0.3 * np.sin(np.arange(300)), felt_g)
    labels = np.repeat([each.label for each in poses.PROMPTS], 100)
    with pytest.raises(UserError, match=words):
        poses.fit_poses(Recording("", np.arange(300) / 50, {}, felt_g, labels))


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ('left.hand_axis = "w"', '"-z"'),
        ('left.hand_axis = "-z"', "different ways"),
        ("left.up_axis = [0, 1]", "list of 3"),
        ("master.pitch_range_deg = [10, 12]", "apart"),
        ("master.mute_deg = 3", "no mute"),
        (
            'left.accelerometer = "adxl335"\n[[scene]]\nname = "a"\nkind = "custom"\n'
            'map = [{input = "left.sweep", output = "volume"}]',
            "needs a gyroscope",
        ),
    ],
)
def test_a_wrong_setting_for_the_arm_is_explained(setting, words):
    Path("rig.toml").write_text(setting)
    assert words in myosynth("sim", expect=1).err


def test_a_gyroscope_s_columns_survive_conversion_and_are_no_muscles():
    time_s = np.arange(200) / 100
    motion = {
        name: np.sin(time_s + n).round(2)
        for n, name in enumerate(("ax", "ay", "az", "gx", "gy", "gz"))
    }
    write_csv("arm.csv", {"time_s": time_s, "GZ": motion.pop("gz"), "emg": time_s} | motion)
    myosynth("convert", "arm.csv", "--out", "arm.edf")
    for name in ("arm.csv", "arm.edf"):
        recording = read_recording(Path(name))
        assert list(recording.signals) == ["emg"]
        assert recording.rotation_dps[2] == pytest.approx(np.sin(time_s + 5), abs=0.006)
    assert "deg/s" in myosynth("inspect", "arm.csv").out
    write_csv("part.csv", {"time_s": time_s} | motion)
    assert "A gyroscope needs all" in myosynth("convert", "part.csv").err
