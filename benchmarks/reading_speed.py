"""How long a long recording takes to read, and in how much memory."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.io import savemat

from container_files import write_workbook, xdf_stream
from table import Row, measure_command

RATE_HZ = 250
CHANNELS = 8

_MINUTE_ROWS = 60 * RATE_HZ
_NAMES = [f"Channel{n + 1}" for n in range(CHANNELS)]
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


def _hour() -> Iterator[tuple[int, str]]:
    return enumerate(_minute() * 60)


def _write_chords(path: Path) -> None:
    with path.open("w") as file:
        file.write(f"Timestamp,Counter,{','.join(_NAMES)}\n")
        for row, samples in _hour():
            minutes, micros = divmod(row // 10 * 10 * 10**6 // RATE_HZ, 60 * 10**6)
            stamp = f"12:{minutes:02}:{micros // 10**6:02}:{micros % 10**6:06}"
            file.write(f"{stamp},{row % 256},{samples}\n")


def _write_delsys(path: Path) -> None:
    """The last three channels are ten times slower, so their columns end early."""
    with path.open("w") as file:
        file.write(f"Application:, Trigno Discover\nArm (1)\nsensor mode: 1\n{','.join(_NAMES)}\n")
        file.write(",".join([f"{RATE_HZ} Hz"] * (CHANNELS - 3) + [f"{RATE_HZ / 10} Hz"] * 3) + "\n")
        for row, samples in _hour():
            is_early = row < 6 * _MINUTE_ROWS
            file.write(f"{samples}\n" if is_early else f"{samples.rsplit(',', 3)[0]}, , , \n")


def _write_xdf(path: Path) -> None:
    samples = np.tile(np.loadtxt(_minute(), delimiter=","), (60, 1))
    stamps_s = np.arange(len(samples)) // 10 * 10 / RATE_HZ
    path.write_bytes(b"XDF:" + xdf_stream(1, "Arm", "EMG", RATE_HZ, _NAMES, stamps_s, samples))


def _write_matlab(path: Path) -> None:
    samples = np.tile(np.loadtxt(_minute(), delimiter=","), (60, 1))
    savemat(path, {"emg": samples, "fs": RATE_HZ}, appendmat=False, do_compression=True)


def _write_workbook(path: Path) -> None:
    write_workbook(path, ([f"{row / RATE_HZ:.3f}", *each.split(",")] for row, each in _hour()))


_OTHER_HOURS = {
    "OpenBCI text": _write_openbci,
    "Chords CSV": _write_chords,
    "Delsys CSV": _write_delsys,
    "XDF": _write_xdf,
    "MATLAB": _write_matlab,
    "xlsx": _write_workbook,
}


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "recording"
        command = [sys.executable, "-m", "myosynth", "inspect", str(path)]
        _write_csv(path, 1)
        hour_s, hour_mb = measure_command(command)
        yield Row("`inspect`, an hour of CSV", "measured", hour_s, "s", at_most=10)
        yield Row("`inspect`, an hour of CSV", "measured", hour_mb, "MB", at_most=500)

        for name, write in _OTHER_HOURS.items():
            write(path)
            wall_s, peak_mb = measure_command(command)
            yield Row(f"`inspect`, an hour of {name}", "measured", wall_s, "s", at_most=10)
            yield Row(f"`inspect`, an hour of {name}", "measured", peak_mb, "MB", at_most=500)

        _write_csv(path, 10)
        wall_s, peak_mb = measure_command(command)
        what = "`inspect`, ten hours of CSV against one"
        yield Row(what, "measured", wall_s / hour_s, "x the time", at_most=10)
        yield Row(what, "measured", peak_mb / hour_mb, "x the memory", at_most=10)
