"""Real forearms through the simulated rig: train on each take's first half, play its second."""

import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from myosynth.gestures.offline import measure_levels, recognise
from myosynth.gestures.training import train
from myosynth.planning import make_plan
from myosynth.reading import read_recording
from myosynth.recording import Recording
from myosynth.results import Outputs
from myosynth.rig import Rig
from myosynth.simulation import perform

CHANNELS = ["flexor", "extensor"]
WAVEFORMS = {"flexion": "sine", "fist": "triangle", "extension": "sawtooth"}


def halves(recording: Recording) -> tuple[Recording, Recording]:
    """The first and second half of every take, the second halves a second apart from time 0."""
    is_early = np.zeros(len(recording.time_s), bool)
    for take in recording.takes:
        is_early[take.start : (take.start + take.stop) // 2] = True
    late = recording.rows(~is_early)
    steps_s = np.minimum(np.diff(late.time_s, prepend=late.time_s[0]), 1)
    return recording.rows(is_early), replace(late, time_s=np.cumsum(steps_s))


def score_person(path: Path) -> tuple[float, float]:
    """The share of held time with the right waveform, and of all time that classify agrees."""
    early, late = halves(read_recording(path))
    model, _ = train([early], CHANNELS, Rig())
    performance = perform(make_plan(Rig(), None, {"left": late}, {"left": model}))
    outputs = Outputs.read(performance.pins, performance.plan.seconds)

    assert late.labels is not None
    labels_at = [
        late.labels[
            np.searchsorted(late.time_s, np.maximum(outputs.time_s + shift_s, 0), "right") - 1
        ]
        for shift_s in (-1, 0, 0.25)
    ]
    # Held: from a second after the prompt, since the muscle lags it, to just before the next.
    right = [
        np.mean(outputs.waveform[np.all(np.equal(labels_at, gesture), axis=0)] == waveform)
        for gesture, waveform in WAVEFORMS.items()
    ]

    measured = measure_levels(late, CHANNELS, model.scaling, "raw", 50)
    times_s, names = zip((0.0, "rest"), *performance.bands["left"].gestures, strict=True)
    on_band = np.array(names)[np.searchsorted(times_s, measured.time_s, "right") - 1]
    return float(np.mean(right)), float(np.mean(on_band == recognise(model.model, measured.levels)))


def main() -> None:
    people = sorted(Path(os.environ.get("MYOSYNTH_DATA", "")).glob("gestures/*_1.csv.gz"))
    if not people:
        raise SystemExit("Set MYOSYNTH_DATA to the folder of recordings; see docs/development.md.")
    with ProcessPoolExecutor() as pool:
        right, agreed = np.transpose(list(pool.map(score_person, people)))
    print(f"Simulated rig, real recordings of {len(people)} people")
    print(f"Right waveform once held: mean {right.mean():.1%}, lowest {right.min():.1%}")
    print(f"classify agrees with the band: mean {agreed.mean():.1%}, lowest {agreed.min():.1%}")


if __name__ == "__main__":
    main()
