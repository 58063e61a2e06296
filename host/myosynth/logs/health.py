"""Frames as a table, and each band's rate, loss and jitter. The same live and afterwards."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myocore.emg import BLOCK_MS
from myocore.frames import BAND_NAMES, FRAME_BYTES, LOW_BATTERY_MV
from myosynth.logs.records import LATEST_US, WRAP_US, Record, wrapped_us

Table = NDArray[Any]

UNDECODED = 255  # in place of a band
DROPOUT_S = 0.1

_SEQUENCE_WRAP = 1 << 16
_FRAME_US = 1000 * BLOCK_MS  # at the least
_NO_FRAME = "00" * FRAME_BYTES
# A log's frames for numpy: a Frame at a time is too slow for the four million of a long night.
_WIRE = [
    ("version", "u1"),
    ("band", "u1"),
    ("sequence", "<u2"),
    ("sensor_us", "<u4"),
    ("gesture", "u1"),
    ("flags", "u1"),
    ("mg", "(3,)<i2"),
    ("efforts_percent", "(4,)u1"),
]
_ROW = [
    *_WIRE,
    ("battery_mv", "u2"),
    ("time_s", "f8"),
    ("gap_s", "f8"),
    ("lost_before", "i8"),
    ("jitter_ms", "f8"),
]


@dataclass
class Tally:
    frames: int = 0
    lost: int = 0
    restarts: int = 0
    seconds: float = 0
    jitter_sum_ms: float = 0

    def __sub__(self, earlier: "Tally") -> "Tally":
        return Tally(**{name: each - getattr(earlier, name) for name, each in vars(self).items()})

    @property
    def rate_hz(self) -> float:
        return self.frames / self.seconds if self.seconds > 0 else 0

    @property
    def loss_percent(self) -> float:
        return 100 * self.lost / max(self.frames + self.lost, 1)

    @property
    def jitter_ms(self) -> float:
        """The mean change in travel time from one frame to the next, as in RFC 3550."""
        return self.jitter_sum_ms / max(self.frames, 1)

    def __str__(self) -> str:
        return (
            f"{self.frames} frames, {self.lost} lost ({self.loss_percent:.1f}%), "
            f"{self.rate_hz:.0f} Hz, jitter {self.jitter_ms:.1f} ms"
        ) + (f", {self.restarts} restart(s)" if self.restarts else "")


class Health:
    def __init__(self) -> None:
        self.bands = {side: Tally() for side in BAND_NAMES}
        self.undecoded = 0
        self.batteries_mv: dict[str, int] = {}  # the latest of each band that measures its own
        self._latest: dict[str, Table] = {}

    def battery_note(self, side: str) -> str:
        """To follow a band's other figures; empty if it measures no battery."""
        if not (battery_mv := self.batteries_mv.get(side)):
            return ""
        return f", battery {battery_mv / 1000:.2f} V" + " (LOW)" * (battery_mv < LOW_BATTERY_MV)

    def add(self, frames: list[Record]) -> Table:
        """Count these frame records, and give a row for each."""
        raws = [each.get("raw", "") for each in frames]
        whole = "".join([raw if len(raw) == len(_NO_FRAME) else _NO_FRAME for raw in raws])
        wire = np.frombuffer(bytes.fromhex(whole), _WIRE)
        table = np.zeros(len(frames), _ROW)
        table[[name for name, _ in _WIRE]] = wire
        table["time_s"] = [each["time_s"] for each in frames]
        table["battery_mv"] = [each.get("battery_mv", 0) for each in frames]
        table["sensor_us"] %= WRAP_US
        is_undecoded = (table["version"] != 1) | (table["band"] >= len(BAND_NAMES))
        table["band"][is_undecoded] = UNDECODED
        self.undecoded += int(is_undecoded.sum())
        for band, side in enumerate(BAND_NAMES):
            if (is_ours := table["band"] == band).any():
                table[is_ours] = self._count(side, table[is_ours])
        return table

    def _count(self, side: str, rows: Table) -> Table:
        before = self._latest.get(side, rows[:1])
        self._latest[side] = rows[-1:].copy()
        if (measured_mv := rows["battery_mv"][rows["battery_mv"] > 0]).size:
            self.batteries_mv[side] = int(measured_mv[-1])

        def changes(name: str, kind: type) -> Table:
            return np.diff(rows[name].astype(kind), prepend=before[name].astype(kind))

        rows["gap_s"] = changes("time_s", float).clip(0)
        gap_us = np.rint(1e6 * rows["gap_s"]).astype(np.int64)
        lag_us = np.abs(wrapped_us(gap_us - changes("sensor_us", np.int64)))
        # The sequence wraps within eleven minutes. The clock tells how often it has.
        steps = changes("sequence", np.int64) % _SEQUENCE_WRAP
        most_steps = (gap_us + LATEST_US) // _FRAME_US
        has_restarted = (lag_us > LATEST_US) | (steps > most_steps)
        is_near = ~has_restarted & (gap_us < LATEST_US)
        frame_us = max(int(gap_us[is_near].sum()) // max(int(steps[is_near].sum()), 1), _FRAME_US)
        wraps = np.rint((gap_us / frame_us - steps) / _SEQUENCE_WRAP).clip(0).astype(np.int64)
        steps += wraps * _SEQUENCE_WRAP
        since_restart = np.minimum(rows["sequence"], gap_us // frame_us)
        rows["lost_before"] = (np.where(has_restarted, since_restart, steps) - 1).clip(0)
        rows["jitter_ms"] = np.where(has_restarted | (rows["gap_s"] > DROPOUT_S), 0, lag_us / 1000)

        tally = self.bands[side]
        tally.frames += len(rows)
        tally.lost += int(rows["lost_before"].sum())
        tally.restarts += int(has_restarted.sum())
        tally.seconds += float(rows["gap_s"].sum())
        tally.jitter_sum_ms += float(rows["jitter_ms"].sum())
        return rows


def frames_of(records: list[Record]) -> list[Record]:
    return [each for each in records if each["type"] == "frame"]
