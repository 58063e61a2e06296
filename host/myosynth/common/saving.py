"""Saving tables and sounds."""

import csv
import gzip
import io
import wave
from collections.abc import Iterable
from pathlib import Path

from myosynth.common.files import as_spreadsheet_text, replacing


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def event_lines(events: Iterable[tuple[float, *tuple[str, ...]]]) -> str:
    """Each a time, and then words that a spreadsheet must not run."""
    return csv_lines(
        [f"{time_s:.3f}", *map(as_spreadsheet_text, words)] for time_s, *words in events
    )


def save_blocks(path: Path, blocks: Iterable[bytes]) -> None:
    """Gzipped, if the name says so."""
    with replacing(path) as file:
        if path.suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                packed.writelines(blocks)
        else:
            file.writelines(blocks)


def save_wav(path: Path, rate_hz: int, blocks: Iterable[bytes]) -> None:
    """Of 16-bit mono samples."""
    with replacing(path) as file, wave.open(file, "wb") as audio:
        audio.setparams((1, 2, rate_hz, 0, "NONE", ""))
        for block in blocks:
            audio.writeframesraw(block)
