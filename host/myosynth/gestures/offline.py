"""The band's own signal path, run over a recording with no board and no radio."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from myocore.emg import BLOCK_MS, BLOCK_SAMPLES, LevelMeter
from myocore.model import Model
from myocore.recogniser import Recogniser
from myosim import emg_sensor
from myosim.emg_sensor import SignalKind
from myosim.signals import Floats
from myosynth.recordings import sensor_feed
from myosynth.recordings.recording import Recording
from myosynth.recordings.sensor_feed import Scaling

Ints = NDArray[np.int_]

_LONGEST_GAP_S = 2.0  # by then the band has long been at rest


@dataclass(frozen=True)
class Levels:
    """A row for each block of samples."""

    time_s: Floats  # when the block was complete, in the recording's clock
    levels: Ints
    doubtful_share: float  # of the blocks, in which an electrode looked lifted or clipping


def measure_levels(
    recording: Recording, channels: Sequence[str], scaling: Scaling, pin: SignalKind, mains_hz: int
) -> Levels:
    pin = "envelope" if scaling.kind == "envelope" else pin
    skipped_s = np.cumsum(
        np.maximum(np.diff(recording.time_s, prepend=recording.time_s[0]) - _LONGEST_GAP_S, 0)
    )
    shortened = replace(recording, time_s=recording.time_s - skipped_s)

    counts = []
    for index, values in enumerate(recording.channels(channels)):
        signal = emg_sensor.pin_signal(
            sensor_feed.muscle_mv(shortened, values, scaling), scaling.kind, pin
        )
        counts.append(emg_sensor.sampled(signal, np.random.default_rng(index)))
    samples = array("H", np.column_stack(counts).tobytes())

    meter = LevelMeter(len(channels), pin, mains_hz)
    block_words = BLOCK_SAMPLES * len(channels)
    rows, doubtful = array("i"), 0
    for start in range(0, len(samples) - block_words + 1, block_words):
        meter.add_block(samples, start)
        rows.extend(meter.levels)
        doubtful += meter.doubt_blocks > 0
    levels = np.array(rows, int).reshape(-1, len(channels))

    time_s = recording.time_s[0] + np.arange(1, len(levels) + 1) * BLOCK_MS / 1000
    latest = np.searchsorted(shortened.time_s, time_s - 1e-6) - 1
    return Levels(time_s + skipped_s[latest], levels, doubtful / max(len(levels), 1))


def recognise(model: Model, levels: Ints) -> NDArray[np.str_]:
    """The band's gesture after each block."""
    recogniser = Recogniser(model)
    codes = [recogniser.update(row) for row in levels.tolist()]
    return np.array([model.names_by_code[code] for code in codes], str)
