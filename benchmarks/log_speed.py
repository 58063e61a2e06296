"""How a three-hour log exports and reports, and whether the logger's memory stays flat."""

import asyncio
import itertools
import multiprocessing
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import AsyncIterator, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import asynccontextmanager, closing
from pathlib import Path
from unittest import mock

import psutil

from myocore.documents import Document
from myocore.frames import BAND_NAMES
from myocore.messages import FRAME, SOUND
from myosynth.link.base import Link, Message
from myosynth.logs.reader import Log
from myosynth.logs.records import WRAP_US
from myosynth.logs.writer import LogWriter
from myosynth.rig import Rig
from myosynth.stage.session import Session
from myosynth.stage.source import Source
from table import Row, measure_command

_SHOW_S = 3 * 3600
_PIECE_S = 20
_INTERVALS_US = (10_000, 7500)
_WARM_S = 600
_MYOSYNTH = [sys.executable, "-m", "myosynth"]


def _repeated(piece: Log) -> Iterator[tuple[int, bytes, float]]:
    """A real log's messages over and over, with their clocks and sequences carried on."""
    kinds = {"frame": FRAME, "sound": SOUND}
    records = [
        (kinds[each["type"]], bytes.fromhex(each["raw"]), each["time_s"])
        for batch in piece.batches()
        for each in batch
        if each["type"] in kinds and each["time_s"] < _PIECE_S
    ]
    sequences = [0] * len(BAND_NAMES)
    for start_s in itertools.count(0, _PIECE_S):
        for kind, data, time_s in records:
            if kind == FRAME:
                count = sequences[data[1]] = sequences[data[1]] + 1
                sensor_us = _INTERVALS_US[data[1]] * count % WRAP_US
                data = data[:2] + struct.pack("<HI", count % 65536, sensor_us) + data[8:]
            stamp = struct.pack("<I", round(1e6 * (start_s + time_s)) % WRAP_US)
            yield kind, stamp + data, start_s + time_s


class _HurriedLink(Link):
    """A master that relays as fast as the logger can take it."""

    def __init__(self, piece: Log) -> None:
        super().__init__("")
        self.now_s = 0.0
        self.resident_mb: list[float] = []  # each minute of the show
        self._header = piece.header
        self._messages = _repeated(piece)

    async def send(self, kind: int, payload: bytes) -> None:
        pass

    async def request(self, verb: str, **fields: object) -> Document:
        return self._header

    async def next_message(self, timeout_s: float = 0) -> Message:
        earlier_s = self.now_s
        kind, payload, self.now_s = next(self._messages)
        if int(self.now_s) != int(earlier_s):
            await asyncio.sleep(0)
        if self.now_s // 60 != earlier_s // 60:
            self.resident_mb.append(psutil.Process().memory_info().rss / 1e6)
        return Message(kind, payload, time.time())


def _log_a_show(piece: Path, show: Path) -> float:
    """By how many megabytes the logger grew after its first ten minutes."""
    link = _HurriedLink(Log(piece))

    @asynccontextmanager
    async def hurried_link(*_: object) -> AsyncIterator[Link]:
        yield link

    with (
        mock.patch("myosynth.stage.session.ble_link", hurried_link),
        closing(LogWriter(show, "simulated")) as writer,
    ):
        session = Session(Source(Rig(), now_s=lambda: link.now_s), writer)
        asyncio.run(session.run(_SHOW_S, threading.Event()))
    return max(link.resident_mb) - max(link.resident_mb[: _WARM_S // 60])


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        piece, show = Path(folder, "piece.jsonl"), Path(folder, "show.jsonl")
        options = ["--sim", "--speed", "4", "--seconds", str(_PIECE_S), "--out", str(piece)]
        subprocess.run([*_MYOSYNTH, "log", *options], check=True, capture_output=True)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            growth_mb = fresh.submit(_log_a_show, piece, show).result()
        yield Row("Logger's growth over three hours", "measured", growth_mb, "MB", at_most=10)
        yield Row("Three-hour log", "measured", show.stat().st_size / 1e6, "MB")
        for command in (["export"], ["export", "--format", "midi"], ["report"]):
            wall_s, peak_mb = measure_command([*_MYOSYNTH, *command, str(show)])
            what = f"`{' '.join(command)}` of that log"
            yield Row(what, "measured", wall_s, "s", at_most=60)
            yield Row(what, "measured", peak_mb, "MB", at_most=300)
