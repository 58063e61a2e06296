"""Writing XDF, which pyxdf only reads, and long workbooks, which openpyxl takes minutes over."""

import io
import struct
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_CHUNK_SAMPLES = 100


def _sized(content: bytes) -> bytes:
    return struct.pack("<BI", 4, len(content)) + content


def xdf_stream(
    number: int,
    name: str,
    kind: str,
    rate_hz: float,
    channels: Sequence[str],
    stamps_s: ArrayLike,
    samples: ArrayLike,
    unit: str = "microvolts",
) -> bytes:
    """The chunks of one stream. A file is `XDF:` and then its streams."""
    rows: list[Any] = np.asarray(samples).tolist()
    is_text = kind == "Markers"
    described = "".join(
        f"<channel><label>{each}</label><unit>{unit}</unit></channel>" for each in channels
    )
    info = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_count>{len(channels)}</channel_count>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    packed = [
        struct.pack("<Bd", 8, stamp_s)
        + (_sized(row[0].encode()) if is_text else struct.pack(f"<{len(row)}f", *row))
        for stamp_s, row in zip(np.asarray(stamps_s).tolist(), rows, strict=True)
    ]
    chunks = [struct.pack("<HI", 2, number) + info.encode()]
    for start in range(0, len(packed), _CHUNK_SAMPLES):
        part = packed[start : start + _CHUNK_SAMPLES]
        chunks.append(struct.pack("<HIBI", 3, number, 4, len(part)) + b"".join(part))
    return b"".join(map(_sized, chunks))


def write_workbook(path: Path, rows: Iterable[Sequence[str]]) -> None:
    """Rows of numbers, put in place of an empty workbook's sheet."""
    import openpyxl

    empty, sheet = io.BytesIO(), "xl/worksheets/sheet1.xml"
    openpyxl.Workbook().save(empty)
    with (
        zipfile.ZipFile(empty) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name in set(source.namelist()) - {sheet}:
            archive.writestr(name, source.read(name))
        with io.TextIOWrapper(archive.open(sheet, "w")) as text:
            text.write("<worksheet><sheetData>")
            for line, row in enumerate(rows, 1):
                places = zip(ascii_uppercase, row, strict=False)
                cells = "".join(f'<c r="{at}{line}"><v>{cell}</v></c>' for at, cell in places)
                text.write(f'<row r="{line}">{cells}</row>')
            text.write("</sheetData></worksheet>")
