"""Appending to a new log."""

import json
import os
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from myocore.documents import Document
from myosynth.common.errors import UserError
from myosynth.common.files import make_folder
from myosynth.logs.records import FORMAT, VERSION, Record, spelled_out

_encode = json.JSONEncoder(separators=(",", ":")).encode


class LogWriter:
    """Lines wait in memory until `flush`. A log that never got its header is removed."""

    def __init__(self, path: Path, source: str) -> None:
        self.path = path
        self.is_begun = False
        self._source = source
        self._lines: list[str] = []
        make_folder(path.parent)
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError as error:
            raise UserError(
                f"{path} exists, and a log is never overwritten. Choose another name."
            ) from error
        except OSError as error:
            raise UserError(f"cannot make {path}: {error.strerror}. Choose another.") from error

    def begin(self, status: Document) -> None:
        self.is_begun = True
        header = {
            "format": FORMAT,
            "version": VERSION,
            "source": self._source,
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "release": status["release"],
            "settings": {name: each for name, each in status["settings"].items() if name != "key"},
        }
        self._lines.append(_encode(header) + "\n")

    def add(self, record: Record) -> None:
        self._lines.append(_encode(spelled_out(record)) + "\n")

    def flush(self) -> None:
        """What has been flushed outlives this process."""
        data, self._lines = "".join(self._lines).encode(), []
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise UserError(
                f"cannot write {self.path}: {error.strerror}. What it holds so far can be read. "
                "Make room on the disk, and start a new log."
            ) from error

    def sync(self) -> None:
        """What has been synced outlives a power cut. It can be slow, so give it a thread."""
        with suppress(OSError, ValueError):  # some file systems cannot; a full one fails `flush`
            os.fsync(self._file.fileno())

    def close(self) -> None:
        try:
            self.flush()
            self.sync()
        finally:
            self._file.close()
            if not self.is_begun:
                self.path.unlink(missing_ok=True)
