"""Checking a MATLAB 5 file's structure. scipy trusts it, and crashes where it is damaged."""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

_HEADER_BYTES = 128
_PIECE_BYTES = 1 << 14
_MATRIX, _COMPRESSED = 14, 15  # types of element
_PLAIN_TYPES = (*range(1, 8), 9, 12, 13, 16, 17, 18)
_CELL, _STRUCT, _OBJECT, _SPARSE, _LAST_ARRAY = 1, 2, 3, 5, 15  # classes of matrix
_PLAIN_PARTS = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _SPARSE: 6}  # the others have four
_COMPLEX = 0x800


def checked_pieces(data: bytes) -> Iterator[bytes]:
    """What scipy would decompress with no limit. A checksum guards the structure of that."""
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    for kind, content in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            for start in range(0, len(content), _PIECE_BYTES):
                yield inflater.decompress(content[start : start + _PIECE_BYTES])
        else:
            _check_matrix(content, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start, end = position + 8, position + 8 + size + -size % 8 * (kind != _COMPRESSED)
        if kind >> 16:  # a small element has its size and data in the tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        if start + size > min(end, len(data)):
            raise ValueError("an element is cut short")
        yield kind, data[start : start + size]
        position = end


def _check_matrix(data: memoryview, order: str) -> None:
    parts = list(_elements(data, order))
    plain = [content for kind, content in parts if kind in _PLAIN_TYPES]
    inner = [content for kind, content in parts if kind == _MATRIX]
    if len(plain) + len(inner) < len(parts):
        raise ValueError("an element is of no known type")
    if parts and not _is_whole(plain, len(inner), len(data), order):
        raise ValueError("an array does not hold what it declares")
    for content in inner:
        _check_matrix(content, order)


def _is_whole(plain: list[memoryview], matrices: int, size_bytes: int, order: str) -> bool:
    flags, _ = struct.unpack(f"{order}II", plain[0])
    if (kind := flags & 0xFF) > _LAST_ARRAY:  # a function or a table, with no shape
        return matrices == 1
    if len(plain) != _PLAIN_PARTS.get(kind, 4) + bool(flags & _COMPLEX) or not plain[1]:
        return False
    cells = math.prod(np.frombuffer(plain[1], f"{order}u4").tolist())
    fields = int(kind == _CELL)
    if kind in (_STRUCT, _OBJECT):
        fields = len(plain[-1]) // max(1, *struct.unpack(f"{order}I", plain[-2]))
    return matrices == cells * fields and (cells <= size_bytes or kind == _SPARSE)
