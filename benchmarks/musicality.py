"""What the instrument makes of the synthetic performer: held notes, strokes, a tune, the voice."""

import io
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
from scipy.signal import get_window

from latency import posed
from myocore.sound import AM, FULL_VOLUME, WAVEFORM_NAMES, Sound
from myocore.voice import RATE_HZ, Voice
from myosim.analog import ZERO_VOLTS_HZ
from myosim.performer import Arm, Pose
from myosim.signals import Floats
from myosynth.logs.export import midi_file
from myosynth.logs.reader import Log
from myosynth.rig import Rig
from myosynth.simulation.performance import perform
from table import Row

DRUMS = Rig().overlaid(
    {"scene": [{"name": "d", "kind": "custom", "map": [{"input": "right.hit", "output": "gate"}]}]},
    "",
)
# Beethoven's, in semitones above G4.
_THEME = [4, 4, 5, 7, 7, 5, 4, 2, 0, 0, 2, 4]
_BRIDGE = [2, 2, 4, 0, 2, 4, 5, 4, 0, 2, 4, 5, 4, 2, 0, 2, -5]
TUNE = [67 + each for each in (*_THEME, 4, 2, 2, *_THEME, 2, 0, 0, *_BRIDGE, *_THEME, 2, 0, 0)]


@dataclass
class Note:
    number: int
    velocity: int
    start_s: float
    length_s: float = np.nan


def notes_in(data: bytes) -> list[Note]:
    notes, time_s = list[Note](), 0.0
    for message in mido.MidiFile(file=io.BytesIO(data)):
        time_s += message.time
        if message.type == "note_on":
            notes.append(Note(message.note, message.velocity, time_s))
        elif message.type == "note_off":
            notes[-1].length_s = time_s - notes[-1].start_s
    return notes


def still_cents(tilt_deg: float, seconds: float, seed: int, rig: Rig | None = None) -> float:
    """From the lowest pitch to the highest, from a second after power-on."""
    pose = Pose(0, 0, Arm(), Arm(tilt_deg=tilt_deg))
    pitch = perform(posed(rig or Rig(), [pose], seconds, seed)).pins.pitch
    return float(1200 * np.ptp(pitch.volts(np.arange(1, seconds, 0.002))))


def gate_openings_s(poses: list[Pose], seconds: float, seed: int, rig: Rig = DRUMS) -> Floats:
    time_s = np.arange(0, seconds, 0.0001)
    is_open = perform(posed(rig, poses, seconds, seed)).pins.gate.is_high(time_s)
    return time_s[1:][is_open[1:] & ~is_open[:-1]]


def stroke_to_gate_ms(strokes: int, seed: int, rig: Rig = DRUMS) -> Floats:
    """From when a stroke of 30° to 60° in 120 to 200 ms is braked hardest. Empty on a miscount."""
    chance = np.random.default_rng(seed)
    poses, braked_s = [Pose(0, 0, Arm(), Arm())], []
    for start_s in 1.5 + 0.8 * np.arange(strokes) + chance.uniform(0, 0.01, strokes):
        height_deg = chance.uniform(30, 60)
        move_s = chance.uniform(0.16 if height_deg > 35 else 0.12, 0.2)
        poses.append(Pose(start_s - 0.5, 0.45, Arm(), Arm(tilt_deg=height_deg)))
        poses.append(Pose(start_s, move_s, Arm(), Arm()))
        braked_s.append(start_s + (0.5 + 3**0.5 / 6) * move_s)
    opened_s = gate_openings_s(poses, braked_s[-1] + 0.3, seed, rig)
    return 1000 * (opened_s - braked_s) if len(opened_s) == strokes else np.array([])


def slow_playing_openings(moves: int, seed: int) -> int:
    """Moves of up to 120°, each in 0.6 to 1.2 s."""
    chance = np.random.default_rng(seed)
    lengths_s = chance.uniform(0.6, 1.2, moves)
    poses = [
        Pose(end_s - move_s, move_s, Arm(), Arm(tilt_deg=chance.uniform(-60, 60)))
        for end_s, move_s in zip(np.cumsum(lengths_s), lengths_s, strict=True)
    ]
    return len(gate_openings_s(poses, float(lengths_s.sum()), seed))


def alias_db(waveform: int, cents: int, has_echo: bool) -> float:
    """All the power that is not at a harmonic, against all that is."""
    voice, sound = Voice(), Sound()
    sound.pitch_cents, sound.volume = cents, FULL_VOLUME
    sound.waveform, sound.sustain = waveform, has_echo
    data = b""
    for _ in range(108):  # the first echo starts in block 56, and the second in block 111
        voice.render(sound)
        data += voice.block.tobytes()
    samples = np.frombuffer(data, np.int16)[-6000:]
    power = np.abs(np.fft.rfft(samples * get_window(("kaiser", 14), len(samples)))) ** 2
    multiples = np.array([0, 0.9, 1.1]) if waveform == AM else np.arange(100)
    wanted_hz = multiples * ZERO_VOLTS_HZ * 2 ** (cents / 1200)
    away_hz = np.abs(np.fft.rfftfreq(len(samples), 1 / RATE_HZ)[:, None] - wanted_hz)
    # The voice is up to a cent out, and the window spreads a tone over 17 Hz each way.
    is_near = (away_hz < 20 + wanted_hz / 1500).any(axis=1)
    return float(10 * np.log10(power[~is_near].sum() / power[is_near].sum()))


def _demo_notes() -> list[Note]:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "demo.jsonl")
        command = [
            sys.executable,
            "-m",
            "myosynth",
            "log",
            "--sim",
            "--speed",
            "3",
            "--out",
            str(log),
        ]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        return notes_in(midi_file(Log(log)))


def rows() -> Iterator[Row]:
    analog = Rig().overlaid({"right": {"accelerometer": "adxl335"}}, "")
    for title, rig, target in (("", None, 3), (" with an ADXL335", analog, None)):
        cents = max(still_cents(tilt, 20, seed, rig) for seed, tilt in enumerate((-50, 0, 9, 35)))
        yield Row(f"A still arm's wander{title}", "simulated", cents, "cents", at_most=target)

    delays_ms = stroke_to_gate_ms(50, 0)
    worst_ms = float(delays_ms.max()) if delays_ms.size else np.inf
    yield Row("Stroke to gate, worst of 50", "simulated", worst_ms, "ms", at_most=20)
    yield Row("Gates in slow playing", "simulated", slow_playing_openings(60, 0), "", at_most=0)

    notes = _demo_notes()
    right_notes = len(notes) * ([each.number for each in notes] == TUNE)
    yield Row("The demo's MIDI export is the tune", "simulated", right_notes, "notes", at_least=62)
    shortest_ms = 1000 * min(each.length_s for each in notes)
    yield Row("Its shortest note", "simulated", shortest_ms, "ms", at_least=60)
    spread = float(np.ptp([each.velocity for each in notes]))
    yield Row("Its highest velocity less its lowest", "simulated", spread, "", at_least=20)

    worst_db = max(
        alias_db(waveform, cents, has_echo)
        for waveform in range(len(WAVEFORM_NAMES))
        for cents in range(0, 7201, 100)
        for has_echo in (False, True)
    )
    yield Row("The voice's aliases, C3 to C9", "measured", worst_db, "dB", at_most=-50)
