"""Reading a talker's log."""

import json
import struct
from collections.abc import Iterator
from itertools import islice

import numpy as np

from myocore import spectrum, speech
from myosynth.common.files import as_spreadsheet_text
from myosynth.common.saving import csv_lines
from myosynth.link.samples import SampleBlock, SampleReader
from myosynth.logs.reader import Log
from myosynth.logs.records import Record
from myosynth.speech.findings import CHANNELS, Finding

_RATES_HZ = {"eeg": spectrum.RATE_HZ, "throat": speech.RATE_HZ}
_BATCH_ROWS = 4096


class TalkerLog:
    def __init__(self, log: Log, role: str) -> None:
        self.log = log
        self.role = role
        self.rate_hz = _RATES_HZ[role]

    @classmethod
    def of(cls, log: Log) -> "TalkerLog | None":
        """None for the log of a performance."""
        match log.header:
            case {"settings": {"role": str(role)}} if role in _RATES_HZ:
                return cls(log, role)
        return None

    def blocks(self) -> Iterator[tuple[float, SampleBlock]]:
        """Each with the time of its first sample."""
        for record in self._records("samples"):
            try:
                block = SampleReader().read(bytes.fromhex(record.get("raw", "")))
                if not block.readings.size or block.readings.shape[1] != len(CHANNELS[self.role]):
                    raise ValueError
            except (ValueError, struct.error):
                self.log.damaged_lines += 1
                continue
            yield record["time_s"], block

    def findings(self) -> Iterator[Finding]:
        for record in self._records("finding"):
            try:
                event = json.loads(bytes.fromhex(record.get("raw", "")))
                yield Finding(record["time_s"], str(event["label"]), str(event["fault"]))
            except (ValueError, TypeError, KeyError):
                self.log.damaged_lines += 1

    def csv_text(self) -> Iterator[str]:
        """A recording. Each finding is on the row at which it began."""
        rows = self._rows()
        while batch := list(islice(rows, _BATCH_ROWS)):
            yield csv_lines(batch)

    def _rows(self) -> Iterator[list[object]]:
        buttons = int(self.role == "throat")
        waiting = sorted(self.findings(), key=lambda finding: -finding.time_s)
        yield ["time_s", *CHANNELS[self.role], *["button"] * buttons, "found"]
        for start_s, block in self.blocks():
            times_s = (start_s + np.arange(len(block.readings)) / self.rate_hz).round(6)
            for time_s, readings in zip(times_s.tolist(), block.readings.tolist(), strict=True):
                is_due = waiting and waiting[-1].time_s < time_s + 0.5 / self.rate_hz
                found = as_spreadsheet_text(waiting.pop().label) if is_due else ""
                yield [time_s, *readings, *[int(block.is_pressed)] * buttons, found]

    def _records(self, kind: str) -> Iterator[Record]:
        for records in self.log.batches():
            yield from (record for record in records if record["type"] == kind)
