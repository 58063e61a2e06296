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


class _OtherVersionError(UserError):
    pass


class _Unpacked(gzip.GzipFile):
    """Ends where a file was cut short. An error there would lose the text read along with it."""

    is_cut = False

    def read1(self, size: int = -1) -> bytes:
        try:
            return super().read1(size)
        except EOFError:
            self.is_cut = True
            return b""


def is_log(path: Path) -> bool:
    """Of any version."""
    try:
        Log(path)
    except UserError as error:
        return isinstance(error, _OtherVersionError)
    return True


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
            while block := text.read(_BATCH_CHARACTERS) + text.readline(_BATCH_CHARACTERS):
                if records := self._parse(block.strip()):
                    yield records
            if isinstance(text.buffer, _Unpacked) and text.buffer.is_cut:
                self.damaged_lines = max(self.damaged_lines, 1)  # even if cut between two lines

    def warn_of_damage(self) -> None:
        if self.damaged_lines:
            warn(f"{self.path}: skipped {self.damaged_lines} torn or damaged line(s).")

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
            if isinstance(document, dict) and document.get("format") == FORMAT:
                raise _OtherVersionError(
                    f"cannot read the log {self.path}: {error}. Update myosynth."
                ) from error
            raise UserError(
                f"cannot read the log {self.path}: {error}. Name a file from `myosynth log`."
            ) from error

    @contextmanager
    def _opened(self) -> Iterator[TextIO]:
        """Plain or gzipped, and in UTF-16 if a Windows shell has copied it."""
        try:
            with self.path.open("rb") as file:
                data = _Unpacked(fileobj=file) if file.peek(2)[:2] == _GZIP_MAGIC else file
                is_wide = data.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
                yield io.TextIOWrapper(data, "utf-16" if is_wide else "utf-8-sig", "replace")
        except (OSError, EOFError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or "its compression is damaged"
            raise UserError(f"cannot read the log {self.path}: {cause}. Check the file.") from error
