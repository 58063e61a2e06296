"""What the master takes for a note, and what MIDI makes of it, with frames fed in directly."""

from dataclasses import dataclass, field

import mido
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from musicality import alias_db
from myocore.conductor import Conductor
from myocore.frames import LEFT, NO_MOTION, RIGHT, Frame
from myocore.gestures import FIST
from myocore.midi import MOST_MESSAGES, MidiEncoder
from myocore.sound import AM, SAWTOOTH, SINE, TRIANGLE, Sound
from myosynth.rig import Rig
from recorded_midi import notes_held, notes_played


def moving(start, *moves):
    """A function of time. Moves are when, for how long, and to where, with minimum jerk."""

    def value(time_s):
        total = last = start
        for start_s, move_s, target in moves:
            share = np.clip((time_s - start_s) / move_s, 0, 1)
            total += (target - last) * share**3 * (10 - 15 * share + 6 * share**2)
            last = target
        return total

    return value


@dataclass
class Heard:
    rows: list = field(default_factory=list)
    messages: list = field(default_factory=list)

    def __getitem__(self, name):
        """A column for each 2 ms step."""
        return np.array([row[name] for row in self.rows])

    def of(self, kind):
        return [each for each in self.messages if each.type == kind]

    @property
    def notes(self):
        return [each - 48 for each in notes_played(self.messages)]

    @property
    def lengths_s(self):
        pairs = zip(self.of("note_on"), self.of("note_off"), strict=False)
        return [off.time - on.time for on, off in pairs]


def perform(seconds, cents=None, volume=None, scenes=None, change=None, **master):
    """Change may alter a band's frame, given the time."""
    settings = Rig.model_validate({"master": master} | ({"scene": scenes} if scenes else {}))
    settings = settings.settings("master")
    conductor, heard, time_s = Conductor(settings), Heard(), 0.0

    def send(*message):
        heard.messages.append(mido.Message.from_bytes(message, time=time_s))

    encoder = MidiEncoder(1, send, settings["bend_semitones"])
    for time_ms in range(round(1000 * seconds)):
        time_s = time_ms / 1000
        if time_ms % 5 == 0:
            left, right = Frame(LEFT), Frame(RIGHT)
            left.x_mg = round(1902 * (volume(time_s) if volume else 0.8) - 951)
            right.y_mg = round((cents(time_s) if cents else 1800) / 1.8 - 1000)
            for frame in (left, right):
                frame.z_mg = round(np.sqrt(max(1e6 - frame.x_mg**2 - frame.y_mg**2, 0)))
                if change:
                    change(frame, time_s)
                conductor.receive(frame)
        if time_ms % 2 == 0:
            conductor.step(2)
            encoder.update(conductor, 2)
            heard.rows.append(vars(conductor) | {"controls": bytes(conductor.controls)})
    encoder.release()
    return heard


@pytest.mark.parametrize("move_s", [0.1, 0.25, 0.45])
@pytest.mark.parametrize("scale", ["major", "chromatic"])
def test_passing_notes_do_not_sound_and_the_note_comes_as_the_arm_arrives(scale, move_s):
    leaps = moving(1200, (0.5, move_s, 1900), (1.2, move_s, 1600), (1.9, move_s, 3100))
    heard = perform(2.6, leaps, scale=scale)
    assert heard.notes == [12, 19, 16, 31]
    assert set(heard["pitch_cents"][heard["gate"]]) == {1200, 1900, 1600, 3100}
    assert len(set(heard["strikes"][heard["gate"]])) == 4
    lateness_s = [each.time - move_s for each in heard.of("note_on")[1:]] - np.array(
        [0.5, 1.2, 1.9]
    )
    assert lateness_s.max() < 0.06


def test_an_overshoot_does_not_sound_but_a_slow_climb_plays_every_note():
    overshoot = moving(1200, (0.5, 0.15, 2080), (0.62, 0.12, 1900))
    assert perform(1.2, overshoot, scale="major").notes == [12, 19]
    assert perform(4, moving(1200, (0.3, 3.5, 2400)), scale="major").notes == [
        *(12, 14, 16, 17, 19, 21, 23, 24)
    ]
    assert len(perform(1.2, moving(1200, (0.3, 0.7, 2400)), scale="major", settle_ms=0).notes) > 5


@pytest.mark.parametrize(("sway_cents", "sway_hz"), [(25, 0.7), (45, 6), (35, 10)])
def test_a_note_held_at_a_boundary_does_not_flutter(sway_cents, sway_hz):
    def cents(time_s):
        return moving(1200, (0.3, 0.3, 1250))(time_s) + sway_cents * np.sin(6.28 * sway_hz * time_s)

    assert perform(3, cents, scale="chromatic").notes == [12]


@pytest.mark.parametrize("bottom", [0.6, 0.0], ids=["shallow", "to silence"])
def test_a_dip_strikes_again_as_hard_as_it_comes_back(bottom):
    dips = [
        move
        for count, back_s in enumerate((0.5, 0.2, 0.08))
        for move in ((0.5 + count, 0.12, bottom), (0.65 + count, back_s, 0.8))
    ]
    heard = perform(3.2, volume=moving(0.8, *dips))
    assert heard.notes == [18] * 4
    slow, middle, quick = (each.velocity for each in heard.of("note_on")[1:])
    assert slow + 8 < middle < quick - 8


def test_a_swell_or_a_sudden_softness_is_no_new_note():
    swell = moving(0.8, (0.3, 2, 0.4), (2.3, 1, 0.9), (3.5, 0.1, 0.4), (4.3, 1, 0.8))
    assert perform(5.4, volume=swell).notes == [18]


@pytest.mark.parametrize("early_s", [0.16, 0.08, 0.0, -0.08])
def test_a_dip_and_a_move_make_one_note_whichever_ends_first(early_s):
    dip = moving(0.8, (0.85, 0.15, 0.4), (1, 0.12, 0.8))
    heard = perform(1.6, moving(1200, (0.92 - early_s, 0.15, 1700)), dip, scale="major")
    assert heard.notes == [12, 17]


def test_a_fade_after_a_sudden_softness_delays_no_note():
    def volume(time_s):
        return moving(0.9, (0.2, 0.1, 0.75))(time_s) - 0.1 * max(time_s - 0.3, 0)

    heard = perform(1.6, moving(1200, (0.9, 0.1, 1400), (1.1, 0.1, 1600)), volume, scale="major")
    assert [each.time for each in heard.of("note_on")[1:]] == pytest.approx([1.02, 1.22], abs=0.02)


def test_an_overshoot_of_the_volume_strikes_nothing_but_a_staccato_in_passing_sounds():
    assert len(perform(1, volume=moving(0.8, (0.3, 0.12, 0.4), (0.42, 0.05, 0.48))).notes) == 1
    staccato = moving(0, (0.4, 0.07, 0.6), (0.47, 0.07, 0))
    assert len(perform(1, moving(0, (0.2, 0.6, 3000)), staccato, scale="major").notes) == 1


@pytest.mark.parametrize("output", ["volume", "gate"])
def test_a_rippling_muscle_holds_one_note_and_starts_it_at_once(output):
    def change(frame, time_s):
        frame.efforts_percent[0] = (time_s > 0.2) * round(80 + 15 * np.sin(70 * time_s))

    scenes = custom(
        {"input": "left.effort", "output": output},
        {"input": "right.tilt", "output": "pitch", "scale": "major"},
    )
    leap = moving(1200, (0.15, 0.3, 2400)) if output == "gate" else None
    heard = perform(1, leap, scenes=scenes, change=change)
    assert heard.of("note_on")[0].time < 0.21 and len(heard.notes) == 1 + bool(leap)


def test_a_band_that_comes_back_rolled_is_muted_at_once():
    def change(frame, time_s):
        frame.flags = NO_MOTION * (frame.band == RIGHT and 0.2 < time_s < 0.6)
        frame.x_mg = 700 if time_s > 0.3 else frame.x_mg * (frame.band == LEFT)

    assert len(perform(0.9, change=change).notes) == 1


@given(st.integers(0, 1000), st.sampled_from(["off", "major"]))
def test_no_playing_makes_a_note_under_60_ms_or_leaves_one(seed, scale):
    chance = np.random.default_rng(seed)
    cents, volume = (
        moving(top / 2, *((0.08 * n, 0.08, chance.uniform(-0.2, 1) * top) for n in range(6)))
        for top in (3600, 1)
    )
    heard = perform(0.5, cents, volume, scale=scale, bend_semitones=48)
    assert min(heard.lengths_s[:-1], default=1) > 0.06
    assert len(heard.notes) == len(set(heard["strikes"][heard["gate"]]))
    assert not notes_held(heard.messages)


def rolled(degrees):
    def change(frame, time_s):
        if frame.band == RIGHT:
            frame.x_mg = round(1000 * np.sin(np.radians(degrees(time_s))))

    return change


@pytest.mark.parametrize(
    ("settings", "roll_deg", "is_muted"),
    [
        ({}, 23, False),
        ({}, 25, True),
        ({}, -60, False),
        ({"mute_deg": 50}, 45, False),
        ({"mute_deg": -40}, -45, True),
        ({"mute_deg": 0}, 80, False),
    ],
)
def test_the_mute_has_a_threshold_in_degrees(settings, roll_deg, is_muted):
    heard = perform(0.3, change=rolled(lambda _: roll_deg), **settings)
    assert heard["volume"].any() != is_muted


def test_the_mute_ignores_a_jolt_and_stands_once_it_has_changed():
    def degrees(time_s):
        return 40 * (0.3 < time_s < 0.39 or 0.6 < time_s < 0.72)

    closed_s = 0.002 * np.flatnonzero(~perform(1.2, change=rolled(degrees))["gate"])
    assert (closed_s[0], closed_s[-1]) == pytest.approx((0.7, 0.9), abs=0.012)
    assert not perform(0.39, change=rolled(degrees), mute_hold_ms=20)["gate"][-1]


def test_a_comfortable_range_covers_every_pitch_and_volume():
    def change(frame, time_s):
        frame.x_mg = frame.y_mg = round(1000 * np.sin(np.radians(-30 if time_s < 0.2 else 45)))

    ranges = {"pitch_range_deg": [45, -30], "volume_range_deg": [-30, 45], "mute_deg": 0}
    heard = perform(0.4, change=change, **ranges)
    assert list(heard["pitch_cents"][[90, -1]]) == [3600, 0]
    assert list(heard["volume"][[90, -1]]) == [0, 4095]


@pytest.mark.parametrize("scale", ["off", "major"])
def test_a_glide_takes_its_time(scale):
    scenes = [{"name": "slow", "kind": "two-arm", "glide_ms": 300}]
    heard = perform(2.2, moving(1200, (1, 0.01, 2400)), scenes=scenes, scale=scale)
    cents = heard["pitch_cents"] + heard["glide_cents"]
    assert np.argmax(cents > 2340) * 0.002 == pytest.approx(1.33, abs=0.025)
    assert cents[heard["gate"]][[0, -1]] == pytest.approx([1200, 2400], abs=1)
    assert scale == "off" or heard.notes == [12, 24]


def custom(*mappings):
    return [{"name": "own", "kind": "custom", "map": list(mappings)}]


def test_sweep_starts_at_its_centre_and_a_gesture_centres_it_again():
    def change(frame, time_s):
        frame.heading_cdeg = (35_000 + 2000 * int(time_s / 0.1)) % 36_000
        frame.gesture = FIST if frame.band == LEFT and 0.22 < time_s < 0.28 else 0

    scenes = custom(
        {"input": "right.sweep", "output": "cc1", "range": [-50, 50], "to": [0, 100]},
        {"input": "left.fist", "output": "centre"},
    )
    values = [each[1] for each in perform(0.4, scenes=scenes, change=change)["controls"]]
    assert [values[at] for at in (25, 75, 105, 145, 175)] == [50, 70, 90, 50, 70]


def test_tilt_is_finer_than_a_degree_and_speed_is_an_input():
    def change(frame, time_s):
        frame.speed_dps = 250

    scenes = custom(
        {"input": "right.tilt", "output": "pitch", "range": [0, 1], "to": [12, 24]},
        {"input": "left.speed", "output": "volume"},
    )
    heard = perform(0.2, lambda _: 1816, scenes=scenes, change=change)
    assert heard["pitch_cents"][-1] == pytest.approx(1200 + 1200 * 0.516, abs=15)
    assert heard["volume"][-1] == pytest.approx(2047, abs=2)


@pytest.mark.parametrize("output", ["gate", "volume"])
def test_two_arms_drum_with_their_strength_even_as_the_pitch_is_moving(output):
    strokes = {LEFT: [(0.1, 20), (0.5, 100)], RIGHT: [(0.3, 60), (0.55, 40)]}

    def change(frame, time_s):
        for start_s, percent in strokes[frame.band]:
            frame.hit_percent += percent * (start_s <= time_s < start_s + 0.08)

    scenes = custom(
        {"input": "left.hit", "output": output},
        {"input": "right.hit", "output": output},
        {"input": "right.tilt", "output": "pitch", "scale": "pentatonic"},
    )
    heard = perform(0.8, moving(0, (0, 0.8, 3600)), scenes=scenes, change=change)
    assert [each.velocity for each in heard.of("note_on")] == [25, 76, 127, 50]
    assert [each.time for each in heard.of("note_on")] == pytest.approx(
        [0.1, 0.3, 0.5, 0.55], abs=0.003
    )
    assert heard.lengths_s == pytest.approx([0.08, 0.08, 0.05, 0.08], abs=0.006)


def synthesizer(messages):
    """The state that they leave a General MIDI synthesizer in."""
    state, chosen = {"bend": 0, "range": None, 11: 127}, {}
    for each in messages:
        if each.type == "pitchwheel":
            state["bend"] = each.pitch
        elif each.is_cc(100) or each.is_cc(101):
            chosen[each.control] = each.value
        elif each.is_cc(6) and chosen == {100: 0, 101: 0}:
            state["range"] = each.value
        elif each.is_cc():
            state[each.control] = each.value
    return state


@pytest.mark.parametrize("semitones", [2, 48])
def test_midi_states_its_bend_range_and_glides_in_tune_with_no_short_notes(semitones):
    heard = perform(1.5, moving(1000, (0.3, 0.3, 2870)), bend_semitones=semitones)
    state = synthesizer([each for each in heard.messages if each.time < 1.4])
    assert synthesizer([each for each in heard.messages if each.time == 0])["range"] == semitones
    assert 100 * (heard.notes[-1] + semitones * state["bend"] / 8192) == pytest.approx(2870, abs=4)
    assert (len(heard.notes) == 1) == (semitones == 48) and min(heard.lengths_s) > 0.06
    assert synthesizer(heard.messages)["range"] == 2


def test_a_held_pose_sends_no_stream_of_bends():
    heard = perform(2, lambda time_s: 1830 + 1.2 * np.sin(60 * time_s))
    assert len(heard.of("pitchwheel")) <= 3


def test_a_stop_or_a_long_silence_leaves_the_synthesizer_audible_and_in_tune():
    heard = perform(3, lambda _: 1870, moving(0.8, (0.3, 0.2, 0), (2.7, 0.1, 0.5)))
    before, resting, again = (
        synthesizer([each for each in heard.messages if each.time < time_s])
        for time_s in (1, 2.6, 2.9)
    )
    assert before["bend"] and before[11] == 0
    assert (again["bend"], again[11]) == (before["bend"], 63)
    for state in (resting, synthesizer(heard.messages)):
        assert (state["bend"], state[11]) == (0, 127)


def test_ble_midi_has_room_for_the_most_that_can_be_sent_at_once():
    sent, sound = [], Sound()
    encoder = MidiEncoder(1, lambda *message: sent.append(message), 24)
    sound.gate, sound.pitch_cents = True, 130
    sound.controls = bytearray(each for number in range(1, 9) for each in (number, 5))
    encoder.update(sound, 2)
    encoder.release()
    assert MOST_MESSAGES - 2 <= len(sent) <= MOST_MESSAGES


@pytest.mark.parametrize("has_echo", [False, True])
@pytest.mark.parametrize("waveform", [SINE, TRIANGLE, SAWTOOTH, AM])
def test_the_voice_does_not_alias(waveform, has_echo):
    assert max(alias_db(waveform, cents, has_echo) for cents in (800, 3600, 4400, 7200)) < -50
