"""Reading a log of any length in a fixed amount of memory."""

import codecs
import gzip
import io
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from pydantic import TypeAdapter, ValidationError

from myocore.documents import Document, checked_header
from myosynth.common.errors import UserError
from myosynth.common.messages import warn
from myosynth.logs.records import FORMAT, VERSION, Record

_BATCH_CHARACTERS = 1 << 20
_GZIP_MAGIC = b"\x1f\x8b"
_RECORDS = TypeAdapter(list[Record])


class Log:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged_lines = 0
        if path.exists() and not path.is_file():  # a pipe could not be read twice
            raise UserError(f"{path} is not a file. Name one from `myosynth log`.")
        with self._opened() as text:
            self.header = self._header(text)

    def batches(self) -> Iterator[list[Record]]:
        """Every record in order, some seconds at a time. Damaged lines are counted."""
        self.damaged_lines = 0
        with self._opened() as text:
            self._header(text)
            while block := self._block(text):
                if records := self._parse(block.strip()):
                    yield records

    def warn_of_damage(self) -> None:
        if self.damaged_lines:
            warn(f"{self.path}: skipped {self.damaged_lines} torn or damaged line(s).")

    def _block(self, text: TextIO) -> str:
        try:
            return text.read(_BATCH_CHARACTERS) + text.readline(_BATCH_CHARACTERS)
        except EOFError:  # a compressed log that was cut short
            self.damaged_lines += 1
            return ""

    def _parse(self, lines: str) -> list[Record]:
        """One call for many lines is several times faster; halving finds those that fail."""
        with suppress(ValidationError):
            return _RECORDS.validate_json("[" + lines.replace("\n", ",") + "]")
        cut = lines.find("\n", len(lines) // 2)
        cut = lines.rfind("\n") if cut < 0 else cut
        if cut < 0:
            self.damaged_lines += 1
            return []
        return self._parse(lines[:cut].strip()) + self._parse(lines[cut:].strip())

    def _header(self, text: TextIO) -> Document:
        while (line := text.readline(_BATCH_CHARACTERS)).isspace():
            pass
        try:
            document = json.loads(line)
        except (ValueError, RecursionError):
            document = None
        try:
            return checked_header(document, FORMAT, VERSION)
        except ValueError as error:
            raise UserError(
                f"cannot read the log {self.path}: {error}. Name a file from `myosynth log`."
            ) from error

    @contextmanager
    def _opened(self) -> Iterator[TextIO]:
        """Plain or gzipped, and in UTF-16 if a Windows shell has copied it."""
        try:
            with self.path.open("rb") as file:
                data = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == _GZIP_MAGIC else file
                is_wide = data.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
                yield io.TextIOWrapper(data, "utf-16" if is_wide else "utf-8-sig", "replace")
        except (OSError, EOFError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or "its compression is damaged"
            raise UserError(f"cannot read the log {self.path}: {cause}. Check the file.") from error
