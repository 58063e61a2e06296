"""Logging a talker's samples and findings."""

import json
import time

from myocore.documents import Document
from myocore.messages import EVENT, SAMPLES
from myocore.settings import TALKERS
from myosynth.common.errors import UserError
from myosynth.common.messages import tell
from myosynth.link.base import Link
from myosynth.link.connect import Route, connected
from myosynth.link.samples import SampleReader
from myosynth.logs.follower import Follower
from myosynth.logs.records import Type
from myosynth.logs.writer import LogWriter
from myosynth.rig import Rig


class TalkerLogger(Follower):
    """Time is counted in samples, and by the host's clock between links."""

    def __init__(self, log: LogWriter, rig: Rig, route: Route, role: str | None) -> None:
        super().__init__(log)
        self.time_s = 0.0
        self.findings = 0
        self.lost_samples = 0
        self._writer, self._rig, self._route, self._role = log, rig, route, role
        self._lost_at_s: float | None = None

    def _has_lasted(self, seconds: float | None) -> bool:
        return seconds is not None and self._elapsed_s() > seconds

    def _elapsed_s(self) -> float:
        return self.time_s + (time.monotonic() - self._lost_at_s if self._lost_at_s else 0)

    def _note(self, event: Type) -> None:
        self._lost_at_s = time.monotonic() if event == "lost" else None
        self._add(event, self.time_s)

    async def _listen(self) -> None:
        async with connected(self._rig, self._route, self._role) as (link, status):
            await self._take(link, status)

    async def _take(self, link: Link, status: Document) -> None:
        role, rate_hz = status["role"], status.get("rate_hz", 0)
        if role not in TALKERS:
            raise UserError(f"this is the {role} board. Plug in the EEG or the throat board.")
        if not self._writer.is_begun:
            self._writer.begin(status | {"settings": status["settings"] | {"role": role}})
        reader, self._role, self.has_linked = SampleReader(), role, True
        async with link.streaming():
            tell(f"Linked to the {role} board. Ctrl-C stops.")
            start_s = self.time_s = self._elapsed_s()
            self._begin()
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
