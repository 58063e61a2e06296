"""The EEG board's code on seeded tones in noise, and on real recordings."""

import os
from pathlib import Path

import numpy as np

from myocore.spectrum import RATE_HZ
from myosim.signals import Floats
from myosynth.recordings.reading import read_recording
from myosynth.recordings.recording import Recording
from myosynth.speech.eeg_bands import find_bands

# 1 Hz inside each edge, and between them.
TONES_HZ = {
    "delta": (1.5, 2.2, 3),
    "theta": (5, 6.4, 7),
    "alpha": (9, 10.3, 11),
    "beta": (13, 24.6, 39),
}
NOISES = ("pink", "white", "40-50 Hz")


def noise(kind: str, seconds: int, random: np.random.Generator) -> Floats:
    """With an RMS of 1. Pink starts at 0.5 Hz, like the amplifier."""
    hz = np.fft.rfftfreq(seconds * RATE_HZ, 1 / RATE_HZ)
    gains = {
        "pink": (hz >= 0.5) / np.sqrt(np.maximum(hz, 0.5)),
        "white": np.ones(len(hz)),
        "40-50 Hz": (hz >= 40) & (hz <= 50),
    }[kind]
    values = np.fft.irfft(gains * np.fft.rfft(random.normal(size=seconds * RATE_HZ)))
    return np.asarray(values / values.std())


def tone_accuracy(kind: str, frames_per_tone: int, seed: int = 0) -> float:
    """Tones follow each other in a random order, each as strong as the noise."""
    random = np.random.default_rng(seed)
    cases = [(band, hz) for band, tones in TONES_HZ.items() for hz in tones] * frames_per_tone
    random.shuffle(cases)
    turns = np.arange(RATE_HZ) / RATE_HZ
    tones = np.concatenate([np.sin(2 * np.pi * (hz * turns + random.random())) for _, hz in cases])
    values = np.sqrt(2) * tones + noise(kind, len(cases), random)
    frames = find_bands(Recording(kind, np.arange(len(values)) / RATE_HZ, {"eeg": values}), "eeg")
    return float(np.mean([got.band == band for got, (band, _) in zip(frames, cases, strict=True)]))


def share(recording: Recording, channel: str, label: str, answer: str) -> float:
    """Of the frames with this label, how many have this band or fault."""
    assert recording.labels is not None
    frames = find_bands(recording.rows(recording.labels == label), channel)
    return float(np.mean([answer in (frame.band, frame.fault) for frame in frames]))


def main() -> None:
    for kind in NOISES:
        print(f"Tones in {kind} noise, 1,200 synthetic frames: {tone_accuracy(kind, 100, 1):.1%}")
    folder = Path(os.environ.get("MYOSYNTH_DATA", "")) / "eeg"
    if not folder.is_dir():
        raise SystemExit("Set MYOSYNTH_DATA to the folder of recordings; see docs/development.md.")
    eyes = read_recording(folder / "eyes_open_closed.csv.gz")
    for channel, answer in (
        ("o1", "alpha"),
        ("oz", "alpha"),
        ("o2", "alpha"),
        ("o1", "delta"),
        ("fp1", "blink"),
    ):
        closed, opened = (share(eyes, channel, f"eyes_{s}", answer) for s in ("closed", "open"))
        print(f"{channel} says {answer}: eyes closed {closed:.1%}, eyes open {opened:.1%}")
    sleep = read_recording(folder / "deep_sleep.csv.gz")
    print(f"Deep sleep says delta: {share(sleep, 'eeg', 'n3', 'delta'):.1%}")


if __name__ == "__main__":
    main()
