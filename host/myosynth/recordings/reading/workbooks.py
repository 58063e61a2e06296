"""Excel workbooks. A sheet is read as the text that it would be saved as, a row to a line."""

import codecs
import datetime
import re
import tempfile
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO

from myosynth.recordings.reading.current_file import Job
from myosynth.recordings.reading.source import counted_chunks
from myosynth.recordings.reading.table import Table, read_table
from myosynth.recordings.reading_hints import DecimalMark

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_CELL_BYTES = 32  # calamine holds every cell up to the furthest, even the empty ones
_LAST_ROW_BYTES = 1 << 16
_FAR_CELL = re.compile(rb' r="([A-Z]{2,})\d+"[^>/]*>')
_ROW = re.compile(rb'row r="(\d+)')


def sheet_table(file: BinaryIO, job: Job) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    advice = "Unpack it, or save the sheet as CSV."
    with job.refusing_damage("workbook, or another kind of archive", advice):
        if file.read(2) == b"PK":
            _check_size(file, job)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        # A cover sheet may come first, and the samples fill the longest.
        sheets = sorted(map(book.get_sheet_by_name, names), key=lambda sheet: -sheet.height)
    sheets = [sheet for sheet in sheets if sheet.height]
    sheet = sheets[job.chosen_part([each.name for each in sheets], "sheet")]
    job.check_channels(sheet.width)
    with tempfile.TemporaryFile() as text:
        text.write(codecs.BOM_UTF8)
        # A string that is stored once may fill every cell, so this is counted too.
        text.writelines(counted_chunks(_lines(sheet, job), job.packed_bytes(file), job.name))
        del book, sheets, sheet
        text.seek(0)
        return read_table(text, job)


def _lines(sheet: "CalamineSheet", job: Job) -> Iterator[bytes]:
    """Numbers that were typed as text may have decimal commas. Then all get them."""
    has_commas = job.hints.decimal is DecimalMark.COMMA
    for row in sheet.iter_rows():
        texts = [f"{cell:.15g}" if type(cell) is float else _text(cell) for cell in row]
        if has_commas:
            pairs = zip(row, texts, strict=True)
            texts = [text if type(cell) is str else text.replace(".", ",") for cell, text in pairs]
        yield ("\t".join(texts) + "\n").encode()


def _text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        cell = (datetime.datetime.min + abs(cell)).time()
    return " ".join(str(int(cell) if isinstance(cell, bool) else cell).split())


def _check_size(file: BinaryIO, job: Job) -> None:
    packed_bytes = job.packed_bytes(file)
    with zipfile.ZipFile(file) as archive:
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise job.error("is a zip archive. Unpack it, and give a file from inside.")
        width, height = 26, 0
        for chunk in counted_chunks(_unzipped(archive), packed_bytes, job.name):
            for letters in set(_FAR_CELL.findall(chunk)):
                column = sum((each - 64) * 26**place for place, each in enumerate(letters[::-1]))
                width = max(width, column)
            height = max(height, *map(int, _ROW.findall(chunk[-_LAST_ROW_BYTES:])), 0)
    job.check_channels(width)
    job.check_memory(_CELL_BYTES * width * height)


def _unzipped(archive: zipfile.ZipFile) -> Iterator[bytes]:
    for member in map(archive.open, archive.infolist()):
        while chunk := member.read(1 << 22):
            yield chunk
