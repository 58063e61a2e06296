"""The band's fusion by itself, on the synthetic forearm and on real hand motion."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from motion_accuracy import error, read_motion
from myocore.frames import RIGHT, Frame
from myocore.motion import Motion
from myocore.mounting import band_axes
from myocore.tilt import bearing_cdeg, elevation_cdeg, root
from myosim.body import Forearm, sensor_axes
from support import agree_with_the_heap_locked

USUAL = {"hand_axis": [0, 1, 0], "up_axis": [0, 0, 1]}
OFFSET_DPS = np.array([[19.0], [-14.0], [17.0]])
FIELDS = ("x_mg", "y_mg", "z_mg", "heading_cdeg", "speed_dps", "hit_percent")


def sensed(moves, seconds, start=(0, 0, 0), worn=USUAL):
    """Moves are when, for how long, and to what tilt, roll and sweep. A column every 5 ms."""
    forearm = Forearm("right", sensor_axes(**worn), start)
    for move in moves:
        forearm.move(*move)
    return forearm.sense(0, round(1000 * seconds))[:, ::5]


def fused(senses, offset_dps=OFFSET_DPS, worn=USUAL, lead_ms=0, has_gyroscope=True):
    noise = np.random.default_rng(0).standard_normal(senses.shape)
    felt_g = senses[:3] + 0.004 * noise[:3]
    rates_dps = (senses[3:] + offset_dps + 0.05 * noise[3:]) * has_gyroscope
    counts = np.rint(np.vstack([2048 * felt_g, 16.4 * rates_dps])).clip(-32768, 32767)
    frame, rows = Frame(RIGHT), []
    motion = Motion(frame, band_axes(worn, RIGHT), lead_ms, 4)
    for number, motion.reading in enumerate((counts.T.astype(int) + 32768).tolist()):
        motion.update((5000 * number - 1_000_000) % 2**30)
        rows.append([getattr(frame, name) for name in FIELDS])
    return dict(zip(FIELDS, np.transpose(rows), strict=True))


def at(values, *times_s):
    return values[np.rint(200 * np.array(times_s)).astype(int)]


def rise_mg(*tilts_deg):
    return 1000 * np.sin(np.radians(tilts_deg))


def test_the_forearm_accelerates_and_turns_as_a_rigid_body():
    forearm = Forearm("left", np.eye(3), (-20, 10, 5))
    forearm.move(0.1, 0.4, (50, 70, -40))
    felt_g, rates_dps = np.split(forearm.sense(0, 700), 2)
    turned = [Rotation.from_euler("ZYX", (-5, 20, 10), degrees=True)]
    for step in Rotation.from_rotvec((rates_dps[:, 1:] + rates_dps[:, :-1]).T / 2000, degrees=True):
        turned.append(turned[-1] * step)
    poses = Rotation.concatenate(turned)
    assert poses[-1].as_euler("ZYX", degrees=True) == pytest.approx([40, -50, 70], abs=0.1)
    accelerations_g = np.diff(poses.apply([0.2, 0, 0.03]), 2, axis=0) * 1e6 / 9.81
    assert np.abs(accelerations_g).max() > 0.7
    assert poses[1:-1].apply(felt_g.T[1:-1]) - [0, 0, 1] == pytest.approx(accelerations_g, abs=0.03)


def test_no_move_is_quicker_than_an_arm():
    senses = sensed([(0.1, 0, (90, 0, 0))], 0.6, start=(-90, 0, 0))
    assert np.abs(senses[3:]).max() < 1300 and np.abs(senses[:3]).max() < 12


def test_a_swing_does_not_bend_the_tilt():
    senses = sensed([(1, 0.2, (60, 0, 0)), (2, 0.15, (60, 40, 50)), (3, 0.3, (-30, 0, 0))], 4)
    arm = fused(senses)
    assert np.ptp(senses[1, 390:450]) > 0.25  # what the accelerometer alone would have played
    assert arm["y_mg"][260:600] == pytest.approx(rise_mg(60)[0], abs=6)
    assert at(arm["y_mg"], 3.35, 3.95) == pytest.approx(rise_mg(-30, -30), abs=6)


@pytest.mark.parametrize("start", [(0, 0, 0), (35, 20, 0), (-90, 0, 0), (0, 180, 0)])
def test_a_still_arm_stays_still_as_the_chip_warms(start):
    senses = sensed([], 20, start)
    arm = fused(senses, OFFSET_DPS + np.outer([1, -1, 1], np.linspace(0, 0.1, 4000)))
    for name, row in zip(FIELDS[:3], senses, strict=False):
        assert np.ptp(arm[name][200:]) <= 2
        assert arm[name][-1] == pytest.approx(1000 * row.mean(), abs=2)
    assert np.ptp(np.unwrap(arm["heading_cdeg"][200:], period=36_000)) < 100
    assert arm["speed_dps"].max() < 4 and not arm["hit_percent"].any()


def wandering(seconds):
    """Moves with no rest between them, the first begun before time 0."""
    angles_deg = np.random.default_rng(1).uniform(-50, 50, (2 * seconds + 1, 3))
    moves = [(0.5 * count - 0.4, 0.8, each) for count, each in enumerate(angles_deg)]
    forearm = Forearm("right", np.eye(3), (0, 0, 0))
    for move in moves:
        forearm.move(*move)
    tilts_deg = forearm.angles_deg(np.arange(0, seconds, 0.005))[0]
    return sensed(moves, seconds), rise_mg(*tilts_deg)


def test_it_learns_the_offset_and_follows_it_without_ever_resting():
    senses, true_mg = wandering(30)
    arm = fused(senses, OFFSET_DPS + np.outer([1, -1, 1], np.linspace(0, 1, 6000)))
    assert np.sqrt(np.mean((arm["y_mg"] - true_mg)[1000:] ** 2)) < 11  # 20 cents


def test_the_lead_puts_the_tilt_that_far_ahead():
    senses, true_mg = wandering(10)
    time_s = np.arange(2000) / 200
    for lead_ms in (0, 16, 30):
        found = fused(senses, lead_ms=lead_ms)["y_mg"] / 1000
        assert error(time_s, np.roll(true_mg, -7) / 1000, found, 5)[1] == pytest.approx(
            35 - lead_ms, abs=2
        )


def test_a_slow_glide_and_a_steady_sweep_are_not_taken_for_an_offset():
    glide = fused(sensed([(2, 10, (10, 0, 0))], 12))["y_mg"]
    assert at(glide, 7, 11.9) == pytest.approx(rise_mg(5, 10), abs=4)
    senses = sensed([], 8)
    senses[5, 400:1400] -= 10
    heading_cdeg = fused(senses)["heading_cdeg"]
    assert np.diff(at(heading_cdeg, 1.9, 7.9)) % 36_000 == pytest.approx(5000, abs=100)


@pytest.mark.parametrize("trouble", ["a jump", "clipping", "another chip", "a turning start"])
def test_it_finds_itself_again_after(trouble):
    senses = sensed([], 16, (30, 0, 0))
    if trouble == "a jump":
        senses[:, :400] = sensed([], 2, (-60, 150, 0))
    elif trouble == "clipping":
        senses[3, 400:410] = 2500
    elif trouble == "another chip":
        senses[3:, 400:] -= 1.5 * OFFSET_DPS
    else:
        senses[3:, :400] += 15 * senses[:3, :400].mean(axis=1, keepdims=True)
    arm = fused(senses)
    assert arm["y_mg"][-400:] == pytest.approx(500, abs=4)
    assert np.ptp(np.unwrap(arm["heading_cdeg"][-400:], period=36_000)) < 50


def test_an_accelerometer_with_its_worst_offset_only_shifts_the_tilt():
    senses = sensed([(1 + 2 * n, 0.4, (40 - 80 * (n % 2), 0, 0)) for n in range(5)], 11)
    senses[:3] += [[0.05], [-0.05], [0.08]]
    y_mg = fused(senses)["y_mg"]
    for start in range(290, 2000, 400):
        assert np.abs(np.abs(y_mg[start : start + 300]) - 643).max() < 110
        assert np.abs(np.diff(y_mg[start : start + 300])).max() < 25


def test_without_a_gyroscope_it_is_calm_at_rest_and_quick_in_motion():
    senses = np.zeros((6, 1200))
    senses[1] = np.interp(np.arange(1200), (600, 640), (0, 0.5))
    arm = fused(senses, has_gyroscope=False)
    assert np.ptp(arm["y_mg"][200:600]) <= 1 and np.ptp(arm["y_mg"][900:]) <= 2
    assert np.argmax(arm["y_mg"] >= 250) <= 621
    assert arm["y_mg"][-1] == pytest.approx(500, abs=2)


@pytest.mark.parametrize("seed", range(3))
def test_any_mounting_gives_the_same_arm(seed):
    moves = [(1, 0.3, (40, 20, 30)), (1.6, 0.15, (-10, 20, 30))]
    hand, _, up = (
        np.rint(1000 * Rotation.random(random_state=seed).as_matrix()).astype(int).tolist()
    )
    worn = {"hand_axis": hand, "up_axis": up}
    usual, turned = fused(sensed(moves, 2)), fused(sensed(moves, 2, worn=worn), worn=worn)
    for name in ("x_mg", "y_mg", "z_mg", "speed_dps", "hit_percent"):
        assert turned[name][180:] == pytest.approx(usual[name][180:], abs=5)
    assert np.diff(at(turned["heading_cdeg"], 0.9, 1.9)) % 36_000 == pytest.approx(3000, abs=50)


def test_heading_survives_a_trip_over_the_vertical_and_speed_is_the_turning():
    arm = fused(sensed([(1, 0.6, (90, 0, 0)), (2, 0.6, (0, 50, -45)), (3, 0.5, (0, 50, 35))], 4))
    swept_cdeg = np.diff(at(arm["heading_cdeg"], 0.9, 2.9, 3.9)) % 36_000
    assert swept_cdeg == pytest.approx([31_500, 8000], abs=100)
    assert arm["speed_dps"][600:].max() == pytest.approx(1.875 * 80 / 0.5, abs=4)


@pytest.mark.parametrize("has_gyroscope", [True, False])
def test_a_stroke_hits_once_with_its_strength_and_a_lift_does_not(has_gyroscope):
    moves = []
    for count, height_deg in enumerate((30, 45, 55)):
        moves += [(1 + count, 0.35, (height_deg, 60, 0)), (1.6 + count, 0.15, (0, 60, 0))]
    hits = fused(sensed(moves, 4.2), has_gyroscope=has_gyroscope)["hit_percent"]
    starts = np.flatnonzero(np.diff(hits) > 0) + 1
    assert starts / 200 == pytest.approx([1.72, 2.72, 3.72], abs=0.03)
    assert list(hits[starts]) == sorted(set(hits[starts]))
    assert (hits > 0).sum() == 3 * 16


@pytest.mark.parametrize("name", ["fast_rotation", "fast_translation", "slow_rotation", "tapping"])
def test_real_hand_motion_is_followed_within_20_cents(data, name):
    recording, true_y = read_motion(data / "hand-motion" / f"{name}.csv.gz")
    time_s = np.arange(0, 20, 0.005)
    senses = np.array(
        [np.interp(time_s, recording.time_s, row) for row in recording.motion.values()]
    )
    arm = fused(senses)
    true_y = np.interp(time_s, recording.time_s, true_y)
    assert error(time_s, true_y, arm["y_mg"] / 1000, 5)[0] < 20
    assert error(time_s, true_y, senses[1], 5)[0] > 50
    assert not ("slow" in name and arm["hit_percent"].any())


@given(st.integers(-65_535, 65_535), st.integers(-65_535, 65_535), st.integers(0, 2**30 - 1))
def test_the_integer_angles_and_roots(y, x, square):
    assert bearing_cdeg(y, x) == pytest.approx(100 * np.degrees(np.arctan2(y, x)), abs=3)
    assert root(square) == int(np.sqrt(square))


@given(st.floats(-90, 90), st.floats(0, 7))
def test_tilt_is_within_a_tenth_of_a_degree(degrees, roll):
    along, level = 1000 * np.sin(np.radians(degrees)), 1000 * np.cos(np.radians(degrees))
    axes_mg = [round(each) for each in (along, level * np.cos(roll), level * np.sin(roll))]
    assert elevation_cdeg(*axes_mg) == pytest.approx(100 * degrees, abs=10)


def test_viper_fuses_as_cpython_does_and_allocates_nothing(micropython):
    source = """
        from myocore import frames, motion, mounting
        frame = frames.Frame(0)
        axes = mounting.band_axes({"hand_axis": [3, -4, 1], "up_axis": [1, 1, -5]}, 0)
        fusion = motion.Motion(frame, axes, 16, 4)
        def run():
            checksum, seed = 0, 1
            for number in range(1500):
                for index in range(6):
                    seed = seed * 75 % 65537
                    swing = (4, 3000, 32767)[number // 500] * (index < 3 or number < 1400)
                    fusion.reading[index] = 32768 + seed % (2 * swing + 1) - swing
                fusion.reading[2] |= 2048
                fusion.update(5000 * number)
                checksum = checksum * 31 + frame.x_mg + frame.heading_cdeg + frame.hit_percent
                checksum = (checksum + frame.speed_dps) % 1000003
            return checksum
    """
    assert agree_with_the_heap_locked(micropython, source)
