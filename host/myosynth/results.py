"""The files that a performance leaves: outputs.csv, gestures.csv, performance.wav, summary.json."""

import csv
import io
import json
import wave
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myocore.sound import WAVEFORM_NAMES
from myosim import analog
from myosim.analog import MasterPins
from myosim.signals import Floats
from myosynth.files import as_spreadsheet_text, replacing, write_text
from myosynth.simulation import Performance

ROW_S = 0.005


@dataclass(frozen=True)
class Outputs:
    """The master's pins, read every ROW_S."""

    time_s: Floats
    pitch_volts: Floats
    volume_volts: Floats
    waveform: NDArray[np.str_]
    sustain: NDArray[np.bool_]

    @classmethod
    def read(cls, pins: MasterPins, seconds: float) -> "Outputs":
        time_s = np.arange(0, seconds - 1e-9, ROW_S)
        waveform = np.array(WAVEFORM_NAMES)[pins.waveform(time_s)]
        return cls(
            time_s,
            pins.pitch.volts(time_s),
            pins.volume.volts(time_s),
            waveform,
            pins.sustain.is_high(time_s),
        )

    def save(self, path: Path) -> None:
        columns = (self.time_s, self.pitch_volts, self.volume_volts, self.waveform, self.sustain)
        with replacing(path) as file:
            file.write(b"time_s,pitch_volts,volume_volts,waveform,sustain\n")
            for row in zip(*columns, strict=True):
                file.write(("%.3f,%.4f,%.4f,%s,%d\n" % row).encode())  # noqa: UP031


def save_audio(path: Path, pins: MasterPins, seconds: float) -> None:
    with replacing(path) as file, wave.open(file, "wb") as audio:
        audio.setnchannels(1)
        audio.setsampwidth(2)
        audio.setframerate(analog.RATE_HZ)
        for block in analog.render(pins, seconds):
            audio.writeframesraw(np.rint(32767 * np.clip(block, -1, 1)).astype(np.int16).tobytes())


def save_gestures(path: Path, performance: Performance) -> None:
    changes = sorted(
        (time_s, side, name)
        for side, log in performance.bands.items()
        for time_s, name in log.gestures
    )
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(("time_s", "band", "label"))
    writer.writerows(
        (f"{time_s:.3f}", side, as_spreadsheet_text(name)) for time_s, side, name in changes
    )
    write_text(path, text.getvalue())


def summarise(performance: Performance, outputs: Outputs) -> dict[str, Any]:
    def seconds(rows: NDArray[np.bool_]) -> float:
        return round(int(rows.sum()) * ROW_S, 3)

    plan = performance.plan
    sounding = outputs.volume_volts > 0
    return {
        "format": "myosynth-summary",
        "version": 1,
        "source": "simulated",
        "title": plan.title,
        "seconds": plan.seconds,
        "seed": plan.seed,
        "engine": plan.engine.value,
        "sounding_s": seconds(sounding),
        "sustain_s": seconds(outputs.sustain),
        "waveform_s": {
            name: seconds(sounding & (outputs.waveform == name)) for name in WAVEFORM_NAMES
        },
        "bands": {
            side: {
                "first_frame_s": log.first_frame_s,
                "frames_delivered": log.frames,
                "gesture_changes": len(log.gestures),
            }
            for side, log in performance.bands.items()
        },
        "boards": {
            name: {
                "console": board.console.splitlines(),
                "exceptions": [
                    {"time_s": time_s, "traceback": text} for time_s, text in board.exceptions
                ],
            }
            for name, board in performance.world.boards.items()
        },
    }


def save_summary(path: Path, summary: dict[str, Any]) -> None:
    write_text(path, json.dumps(summary, indent=2) + "\n")
