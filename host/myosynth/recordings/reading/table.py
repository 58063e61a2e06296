"""Lines of text as columns of numbers. Only one block is ever held as strings."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, count
from typing import BinaryIO

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading import cells
from myosynth.recordings.reading.current_file import Ints, Job, Mask, Words, on_lines
from myosynth.recordings.reading.cut_lines import without_cut_ends
from myosynth.recordings.reading.layout import Layout, find_layout
from myosynth.recordings.reading.source import Block, blocks
from myosynth.recordings.reading_hints import DecimalMark

_LARGEST = 1e30  # far past any unit's range, and small enough to square
_MOST_GARBLED = 0.1  # beyond this share, it is no accident of the serial line


@dataclass(frozen=True)
class Table:
    """A row for each line that was meant as a sample. A cell that holds no number is NaN."""

    layout: Layout
    columns: list[Floats]  # words are indexes into their vocabulary
    lines: Ints
    arrival_s: Floats | None
    vocabularies: dict[int, list[str]]
    is_garbled: Mask  # already reported
    first_bad_cells: dict[int, str]  # by column
    text_lines: Ints

    def sound_rows(self, used: Sequence[int], job: Job) -> Mask:
        """The rows with a number in each used column. Reports the others."""
        is_sound = ~self.is_garbled
        for index in used:
            is_bad = ~(np.abs(self.columns[index]) < _LARGEST) & ~self.is_garbled
            if is_bad.any():
                cell = self.first_bad_cells.get(index, str(self.columns[index][is_bad][0]))
                value = f"{cell[:40]!r}, not a number" if cell else "empty"
                job.damage(self.lines[is_bad], f"{self.layout.title(index)} is {value}")
                is_sound &= ~is_bad
        job.check_samples(int(is_sound.sum()))
        return is_sound

    def values(self, index: int, kept: Mask) -> Floats:
        return self.columns[index] if kept.all() else self.columns[index][kept]

    def words(self, index: int | None, kept: Mask, job: Job) -> Words | None:
        if index is None:
            return None
        return job.words(self.vocabularies[index], self.values(index, kept).astype(int))


def read_table(file: BinaryIO, job: Job) -> Table:
    remaining = blocks(file, job)
    if (first := next(remaining, None)) is None:
        raise job.error("is empty. Check the path, or record it again.")
    parser = _Parser(find_layout(first, job), job)
    for block in chain([first], remaining):
        parser.add(block)
    return parser.finish()


@dataclass
class _Parser:
    layout: Layout
    job: Job
    text_lines: "array[int]" = field(default_factory=lambda: array("q"))
    garbled_lines: "array[int]" = field(default_factory=lambda: array("q"))
    first_garbled: str = ""
    first_bad_cells: dict[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        layout = self.layout
        self.numeric = layout.numeric
        # These grow in place, where joining blocks would need the memory twice.
        self.columns = [array("d") for _ in layout.names]
        self.lines, self.arrival_s = array("q"), array("d")
        self.codes = {
            index: defaultdict[str, int](count().__next__)
            for index in (layout.label, layout.trial)
            if index is not None
        }
        self.converters: dict[int, Callable[[str], float]] = {
            **dict.fromkeys(self.numeric, partial(cells.number, layout.decimal)),
            **dict.fromkeys(layout.stamps, cells.seconds_of_day),
            **dict.fromkeys(layout.ignored, len),
            **{index: codes.__getitem__ for index, codes in self.codes.items()},
        }

    def add(self, block: Block) -> None:
        if rewrite := self.layout.rewrite:
            block = replace(block, texts=[rewrite(text) or "" for text in block.texts])
        block = without_cut_ends(block, self.layout, self.job)
        rows, kept = self._parse_at_once(block), np.arange(len(block.texts))
        if rows is None:
            parsed = list(map(self._parse_line, block.texts, block.lines.tolist()))
            kept = np.flatnonzero([row is not None for row in parsed])
            rows = np.array([row for row in parsed if row], float).reshape(-1, len(self.columns))
        for column, values in zip(self.columns, rows.T, strict=True):
            column.frombytes(values.tobytes())
        if block.arrival_s is not None:
            self._pad_arrivals()
            self.arrival_s.frombytes(block.arrival_s[kept].tobytes())
        self.lines.frombytes(block.lines[kept].astype(np.int64).tobytes())
        self.job.check_memory(8 * len(self.lines) * (len(self.columns) + 1))

    def _pad_arrivals(self) -> None:
        self.arrival_s.extend(array("d", [math.nan]) * (len(self.lines) - len(self.arrival_s)))

    def _parse_at_once(self, block: Block) -> Floats | None:
        """None if any line needs a closer look."""
        if block.lines[0] <= self.layout.first_line or not all(block.texts):
            return None
        # numpy reads numbers with decimal points far faster by itself.
        native = () if self.layout.decimal is DecimalMark.COMMA else self.numeric
        converters: dict[int | str, Callable[[str], float]] = {
            index: each for index, each in self.converters.items() if index not in native
        }
        try:
            rows = np.loadtxt(
                block.texts,
                delimiter=self.layout.separator,
                comments=None,
                quotechar='"',
                converters=converters,
                encoding=None,
                ndmin=2,
            )
        except ValueError:
            return None
        is_whole = rows.shape == (len(block.texts), len(self.columns))
        return rows if is_whole and np.isfinite(rows).all() else None

    def _parse_line(self, text: str, line: int) -> list[float] | None:
        """None for a line that was never a sample."""
        layout, width = self.layout, len(self.columns)
        if not text or line == layout.header_line:
            return None
        row = cells.split(text, layout.separator)
        while len(row) > width and not row[-1]:
            row.pop()
        if len(row) == width:
            values = [self.converters[index](cell) for index, cell in enumerate(row)]
            bad = {i: row[i] for i in self.numeric if not math.isfinite(values[i])}
            if not bad:
                return values
        if line < layout.first_line:
            return None
        has_numbers = any(map(cells.is_number, row))
        is_units = line - 1 == layout.header_line
        if len(row) == width:
            is_gap = all(map(cells.is_missing, bad.values())) and (has_numbers or not is_units)
            if is_gap or (has_numbers and not self.layout.is_capture):
                self.first_bad_cells = bad | self.first_bad_cells
                return values
        if not has_numbers or text[0] in "#%" or (self.layout.is_capture and self._is_prose(row)):
            self.text_lines.append(line)
            return None
        if not self.garbled_lines:
            self.first_garbled = (
                f"{text[:60]!r} has something other than a number"
                if len(row) == width
                else f"{len(row)} cells, where the other lines have {width}"
            )
        self.garbled_lines.append(line)
        return [math.nan] * width

    def _is_prose(self, row: list[str]) -> bool:
        return (
            0 in self.numeric
            and row[0].lstrip("[(")[:1].isalpha()
            and (2 * sum(map(cells.is_number, row)) <= len(row))
        )

    def finish(self) -> Table:
        job, garbled = self.job, np.array(self.garbled_lines, int)
        text_lines = np.array(self.text_lines, int)
        if text_lines.size:
            job.warn(f"left out text that is not samples, on {on_lines(text_lines)}.")
        if self.layout.is_capture and 0 < garbled.size <= max(2, _MOST_GARBLED * len(self.lines)):
            job.warn(f"left out {on_lines(garbled)}, cut or garbled.")
        elif garbled.size:
            job.damage(garbled, self.first_garbled)
        job.check_samples(len(self.lines) - garbled.size)
        if self.arrival_s:
            self._pad_arrivals()
        lines = np.frombuffer(self.lines, np.int64)
        return Table(
            self.layout,
            [np.frombuffer(column) for column in self.columns],
            lines,
            np.frombuffer(self.arrival_s) if self.arrival_s else None,
            {index: list(codes) for index, codes in self.codes.items()},
            np.isin(lines, garbled),
            self.first_bad_cells,
            text_lines,
        )
