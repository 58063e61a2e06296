"""From a path to bytes, and from bytes to numbered lines, a block at a time."""

import gzip
import io
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from myosim.signals import Floats
from myosynth.common.errors import UserError
from myosynth.common.files import marked_encoding
from myosynth.recordings.reading.cells import seconds_of_day
from myosynth.recordings.reading.current_file import Ints, Job

MAX_FILE_BYTES = 4 << 30
MAX_LINE_CHARACTERS = 1 << 16
MAX_EXPANSION = 200  # real recordings unpack to 3 to 20 times their size

_ALWAYS_UNPACKED_BYTES = 16 << 20
_BLOCK_CHARACTERS = 1 << 18
_GZIP_MAGIC = b"\x1f\x8b"
_FILLERS = ' \t,;"\xa0\x0c\x1a'
_NOISE = re.compile(r"\x1b\[[0-9;]*[a-zA-Z]|[\x00\ufeff]")
_MONITOR_PREFIX = re.compile(r'("?)\s*(\d\d?:\d\d:\d\d(?:[.,:]\d+)?) ?-> ?')


@dataclass(frozen=True)
class Block:
    """Lines that hold something."""

    texts: list[str]
    lines: Ints
    arrival_s: Floats | None  # the serial monitor's stamps
    is_unfinished: bool  # it ends the file, with no line end


@contextmanager
def unpacked(path: Path) -> Iterator[BinaryIO]:
    """A file that can be rewound, even from gzip or a pipe."""
    with path.open("rb") as file:
        size_bytes = os.fstat(file.fileno()).st_size if file.seekable() else MAX_FILE_BYTES
        check_expansion(size_bytes, size_bytes, str(path))
        is_packed = file.peek(2).startswith(_GZIP_MAGIC)
        if file.seekable() and not is_packed:
            yield file
            return
        stream = gzip.GzipFile(fileobj=file) if is_packed else file
        with tempfile.TemporaryFile() as copy:
            chunks = iter(lambda: stream.read(1 << 20), b"")
            copy.writelines(counted_chunks(chunks, size_bytes, str(path)))
            copy.seek(0)
            yield copy


def counted_chunks(chunks: Iterable[bytes], packed_bytes: int, name: str) -> Iterator[bytes]:
    """The same chunks, until they pass a limit."""
    size_bytes = 0
    for chunk in chunks:
        size_bytes += len(chunk)
        check_expansion(size_bytes, packed_bytes, name)
        yield chunk


def check_expansion(size_bytes: int, packed_bytes: int, name: str) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise UserError(
            f"{name} is too large: the limit is {MAX_FILE_BYTES >> 30} GB, decompressed. Split it."
        )
    if size_bytes > _ALWAYS_UNPACKED_BYTES and size_bytes > MAX_EXPANSION * packed_bytes:
        raise UserError(
            f"{name} decompresses past the limit of {MAX_EXPANSION} times its size. "
            "If it really is a recording, unpack it first or save it as CSV."
        )


def blocks(file: BinaryIO, job: Job) -> Iterator[Block]:
    encoding = marked_encoding(file.read(200)) or job.hints.encoding
    file.seek(0)
    # Bytes that are not UTF-8 are kept, for Job.word to read as a code page.
    errors = "replace" if encoding else "surrogateescape"
    first_line = 1
    with io.TextIOWrapper(file, encoding or "utf-8", errors) as stream:
        while text := _read_lines(stream, job):
            texts = text.removesuffix("\n").split("\n")
            if max(map(len, texts)) > MAX_LINE_CHARACTERS:
                index = next(i for i, each in enumerate(texts) if len(each) > MAX_LINE_CHARACTERS)
                raise job.error(
                    f"has a line that is too long: line {first_line + index} is past the limit of "
                    f"{MAX_LINE_CHARACTERS} characters. Check that it is a recording."
                )
            if any(mark in text for mark in "\x1b\x00\ufeff"):
                texts = [_NOISE.sub("", each) for each in texts]
            arrival_s = _take_stamps(texts) if "->" in text else None
            is_filled = [bool(each.strip(_FILLERS)) for each in texts]
            kept = np.flatnonzero(is_filled)
            if kept.size:
                yield Block(
                    list(compress(texts, is_filled)),
                    first_line + kept,
                    None if arrival_s is None else arrival_s[kept],
                    not text.endswith("\n") and kept[-1] == len(texts) - 1,
                )
            first_line += len(texts)


def _read_lines(stream: io.TextIOWrapper, job: Job) -> str:
    try:
        return stream.read(_BLOCK_CHARACTERS) + stream.readline(MAX_LINE_CHARACTERS + 1)
    except UnicodeError as error:
        raise job.error(f"is not {stream.encoding} text. Give another --encoding.") from error


def _take_stamps(texts: list[str]) -> Floats | None:
    """Remove the serial monitor's prefixes in place, and return their times."""
    arrival_s = np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        if prefix := _MONITOR_PREFIX.match(text):
            arrival_s[index] = seconds_of_day(prefix[2])
            texts[index] = prefix[1] + text[prefix.end() :]
    return None if np.isnan(arrival_s).all() else arrival_s
