"""Logging a talker's samples and findings, through any loss of the link."""

import asyncio
import json
import time
from threading import Event

from myocore.documents import Document
from myocore.messages import EVENT, SAMPLES
from myocore.settings import TALKERS
from myosynth.common.errors import UserError
from myosynth.common.messages import tell, warn
from myosynth.link.base import Link
from myosynth.link.connect import Route, connected
from myosynth.link.samples import SampleReader
from myosynth.logs.records import Type
from myosynth.logs.writer import LogWriter
from myosynth.rig import Rig

_TICK_S = 0.2
_GOODBYE_S = 4.0


class TalkerLogger:
    """Time is counted in samples, and by the host's clock between links."""

    def __init__(self, writer: LogWriter) -> None:
        self.time_s = 0.0
        self.findings = 0
        self.lost_samples = 0
        self._writer = writer
        self._lost_at_s: float | None = None

    async def run(
        self, rig: Rig, route: Route, role: str | None, seconds: float | None, stop: Event
    ) -> None:
        follower = asyncio.create_task(self._follow(rig, route, role))
        try:
            while not stop.is_set() and (seconds is None or self._elapsed_s() <= seconds):
                if (await asyncio.wait([follower], timeout=_TICK_S))[0]:
                    follower.result()
                self._writer.flush()
                await asyncio.to_thread(self._writer.sync)
        finally:
            follower.cancel()
            await asyncio.wait([follower], timeout=_GOODBYE_S)
        if self._writer.is_begun:
            self._add("end", self.time_s)

    def _elapsed_s(self) -> float:
        return self.time_s + (time.monotonic() - self._lost_at_s if self._lost_at_s else 0)

    async def _follow(self, rig: Rig, route: Route, role: str | None) -> None:
        while True:
            try:
                async with connected(rig, route, role) as (link, status):
                    role = status["role"]
                    await self._listen(link, status)
            except UserError as error:
                if not self._writer.is_begun:
                    raise
                if not self._lost_at_s:
                    self._lost_at_s = time.monotonic()
                    self._add("lost", self.time_s)
                    warn(f"{error} Still trying.")
            await asyncio.sleep(_TICK_S)

    async def _listen(self, link: Link, status: Document) -> None:
        role, rate_hz = status["role"], status.get("rate_hz", 0)
        if role not in TALKERS:
            raise UserError(
                f"this is the {role} board. A performance is logged from the master, over "
                "Bluetooth: leave out --port."
            )
        if not self._writer.is_begun:
            self._writer.begin(status | {"settings": status["settings"] | {"role": role}})
        reader = SampleReader()
        async with link.streaming():
            tell(f"Linked to the {role} board. Ctrl-C stops.")
            start_s = self.time_s = self._elapsed_s()
            self._lost_at_s = None
            self._add("link", start_s)
            while True:
                message = await link.next_message()
                if message.kind == SAMPLES:
                    expected, block = reader.count, reader.read(message.payload)
                    self.lost_samples += block.first - expected
                    self.time_s = start_s + reader.count / rate_hz
                    fields = {"readings": block.readings.tolist(), "button": int(block.is_pressed)}
                    self._add("samples", start_s + block.first / rate_hz, message.payload, fields)
                elif message.kind == EVENT:
                    event = json.loads(message.payload)
                    first = max(reader.place(event.pop("sample")), 0)
                    self.findings += 1
                    self._add("finding", start_s + first / rate_hz, message.payload, event)

    def _add(
        self, kind: Type, time_s: float, raw: bytes = b"", fields: "Document | None" = None
    ) -> None:
        record = {"type": kind, "time_s": round(time_s, 6), "host_s": round(time.time(), 4)}
        self._writer.add(record | ({"raw": raw.hex()} if raw else {}) | (fields or {}))  # type: ignore[arg-type]
