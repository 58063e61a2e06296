"""How long a long recording takes to read, and in how much memory."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from table import Row, measure_command

RATE_HZ = 250
CHANNELS = 8

_MINUTE_ROWS = 60 * RATE_HZ
_LABELS = ("rest", "fist", "rest", "flexion", "rest", "extension")


def _minute() -> list[str]:
    microvolts = np.random.default_rng(0).normal(20_000, 500, (_MINUTE_ROWS, CHANNELS))
    return [",".join(f"{value:.2f}" for value in row) for row in microvolts.tolist()]


def _write_csv(path: Path, hours: int) -> None:
    minute = _minute()
    with path.open("w") as file:
        file.write(f"time_s,{','.join(f'ch{n + 1}' for n in range(CHANNELS))},label\n")
        for row in range(60 * hours * _MINUTE_ROWS):
            label = _LABELS[row // (5 * RATE_HZ) % len(_LABELS)]
            file.write(f"{row / RATE_HZ:.3f},{minute[row % _MINUTE_ROWS]},{label}\n")


def _write_openbci(path: Path) -> None:
    minute, extras = _minute(), "0.04,0.42,0.238,192.0" + ",0.0" * 9
    with path.open("w") as file:
        file.write(f"%OpenBCI Raw EXG Data\n%Sample Rate = {RATE_HZ} Hz\n")
        for row in range(60 * _MINUTE_ROWS):
            arrival_s = row // 30 * 30 / RATE_HZ
            file.write(
                f"{row % 256},{minute[row % _MINUTE_ROWS]},{extras},{1.7e9 + arrival_s:.3f},0.0,"
                f"2023-11-14 12:{arrival_s // 60:02.0f}:{arrival_s % 60:06.3f}\n"
            )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "recording"
        command = [sys.executable, "-m", "myosynth", "inspect", str(path)]
        _write_csv(path, 1)
        hour_s, hour_mb = measure_command(command)
        yield Row("`inspect`, an hour of CSV", "measured", hour_s, "s", at_most=10)
        yield Row("`inspect`, an hour of CSV", "measured", hour_mb, "MB", at_most=500)

        _write_openbci(path)
        wall_s, peak_mb = measure_command(command)
        yield Row("`inspect`, an hour of OpenBCI text", "measured", wall_s, "s", at_most=10)
        yield Row("`inspect`, an hour of OpenBCI text", "measured", peak_mb, "MB", at_most=500)

        _write_csv(path, 10)
        wall_s, peak_mb = measure_command(command)
        what = "`inspect`, ten hours of CSV against one"
        yield Row(what, "measured", wall_s / hour_s, "x the time", at_most=10)
        yield Row(what, "measured", peak_mb / hour_mb, "x the memory", at_most=10)
