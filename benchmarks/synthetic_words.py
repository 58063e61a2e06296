"""A made-up speaker: a word is three syllables, and each of those a pattern over the channels."""

import numpy as np
from scipy.signal import butter, sosfilt

from myosynth.recordings.recording import Recording


def sitting(
    words: int,
    repeats: int,
    channels: int = 2,
    trial_s: float = 1.5,
    effort: float = 8,
    rate_hz: int = 250,
    seed: int = 0,
) -> Recording:
    """Shuffled trials in microvolts, with offset, drift and hum, and the word somewhere inside.

    The seed changes the sitting but not the speaker. Effort is in multiples of the noise.
    """
    voice, random = np.random.default_rng(99), np.random.default_rng(seed)
    efforts, movements = voice.random((12, channels)) ** 2, voice.normal(size=(12, channels))
    spellings = [voice.choice(12, 3, replace=False) for _ in range(words)]
    order = np.concatenate([random.permutation(words) for _ in range(repeats)])
    trial = round(trial_s * rate_hz)
    time_s = np.arange(len(order) * trial) / rate_hz
    strength, movement = np.zeros((2, channels, len(time_s)))
    for index, word in enumerate(order):
        at_s = index * trial_s + random.uniform(0.45, trial_s - 0.85)
        rows = slice(index * trial, (index + 1) * trial)
        for syllable in spellings[word]:
            shape = (
                np.exp(-(((time_s[rows] - at_s) / 0.1) ** 2)) * effort * random.lognormal(0, 0.15)
            )
            strength[:, rows] += efforts[syllable, :, None] * shape
            movement[:, rows] += movements[syllable, :, None] * shape / 2
            at_s += random.uniform(0.16, 0.22)
    muscle, noise, drift = random.normal(size=(3, *strength.shape))
    muscle = sosfilt(butter(2, (20, 110), "band", fs=rate_hz, output="sos"), muscle)
    hum = 20 * np.sin(2 * np.pi * 59.97 * time_s + random.uniform(0, 6, (channels, 1)))
    wander = 3 * drift.cumsum(axis=1) / np.sqrt(rate_hz)
    signals = 5 * (strength * muscle / muscle.std() + movement + noise + hum + wander)
    signals += voice.uniform(-30000, 30000, (channels, 1))
    return Recording(
        "a synthetic sitting",
        time_s,
        {f"ch{index + 1}": signal for index, signal in enumerate(signals)},
        labels=np.repeat([f"word{word}" for word in order], trial),
        trials=np.repeat(np.arange(len(order)).astype(str), trial),
    )
