"""Lines of text as columns of numbers. Only one block is ever held as strings."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, count
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from myosim.signals import Floats
from myosynth.recordings.reading import cells
from myosynth.recordings.reading.current_file import Ints, Job, Mask, Words, on_lines
from myosynth.recordings.reading.cut_lines import without_cut_ends
from myosynth.recordings.reading.headers import Header
from myosynth.recordings.reading.layout import Layout, find_layout, find_words, with_decimal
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
                first = self.columns[index][is_bad][0]
                cell = self.first_bad_cells.get(index, str(first))
                value = f"{cell[:40]!r}, not a number" if cell else "empty"
                if np.isnan(first) and index not in self.first_bad_cells:  # its text is not kept
                    value = "missing"
                job.damage(
                    self.lines[is_bad], f"{self.layout.title(index)} is {value}", len(is_bad)
                )
                is_sound &= ~is_bad
        job.check_samples(int(is_sound.sum()))
        return is_sound

    def values(self, index: int, kept: Mask) -> Floats:
        return self.columns[index] if kept.all() else self.columns[index][kept]

    def words(self, index: int | None, kept: Mask, job: Job) -> Words | None:
        if index is None:
            return None
        vocabulary = self.vocabularies[index]
        if cells.is_marker_name(self.layout.names[index]):  # zero is no event
            tidied = (cells.tidy_number(text.strip(" []")) for text in vocabulary)
            vocabulary = ["" if text == "0" or cells.is_missing(text) else text for text in tidied]
        return job.words(vocabulary, self.values(index, kept).astype(int))

    def follows_text(self, lines: Ints) -> Mask:
        """For each of these lines but the first, whether boot text or a header comes before it."""
        if self.layout.header.has_segments:
            return np.diff(lines) > 1
        return (np.diff(np.searchsorted(self.text_lines, lines)) > 0) & (not self.layout.is_ours)


def table_of(header: Header, arrays: Sequence[NDArray[Any]], job: Job) -> Table:
    """From a container's columns of numbers or words. Its lines are its rows."""
    job.check_channels(len(arrays))
    job.check_memory(8 * (len(arrays) + 1) * (count := len(arrays[0])))
    names = [job.word(name) for name in header.names]
    textual = [index for index, values in enumerate(arrays) if values.dtype.kind == "U"]
    label, trial, ignored = find_words(
        names, [each[:300].tolist() for each in arrays], textual, job
    )
    columns, vocabularies = [], {}
    for index, values in enumerate(arrays):
        if index in (label, trial, *textual):
            words, values = np.unique(values, return_inverse=True)
            vocabularies[index] = [cells.tidy_number(str(word)) for word in words]
        columns.append(values.astype(float, copy=False))
    layout, lines = Layout(names, header, label, trial, ignored), np.arange(count) + 1
    return Table(layout, columns, lines, None, vocabularies, np.zeros(count, bool), {}, lines[:0])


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
            **dict.fromkeys(layout.ignored + layout.spare, len),
            **{index: codes.__getitem__ for index, codes in self.codes.items()},
        }

    def add(self, block: Block) -> None:
        if rewrite := self.layout.rewrite:
            block = replace(block, texts=[rewrite(text) or "" for text in block.texts])
        block = without_cut_ends(block, self.layout, self.job)
        kept = np.flatnonzero(np.fromiter(map(bool, block.texts), bool))
        kept = kept[block.lines[kept] > self.layout.header.last_line]
        texts, lines = [block.texts[index] for index in kept.tolist()], block.lines[kept]
        if (rows := self._parse_at_once(texts, lines)) is None:
            self._settle_decimal(texts)
            parsed = list(map(self._parse_line, texts, lines.tolist()))
            kept = kept[np.array([row is not None for row in parsed], bool)]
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

    def _settle_decimal(self, texts: list[str]) -> None:
        """A file may hold only whole numbers for a long time before its first decimal comma."""
        if self.layout.decimal is None and self.layout.separator != ",":
            rows = [cells.split(text, self.layout.separator) for text in texts if "," in text]
            rows = [row for row in rows if all(map(cells.is_number, self._numeric_cells(row)))]
            if len(rows) > 2:  # fewer may be garbled
                self.layout = with_decimal(self.layout, rows, self.job)
            number = partial(cells.number, self.layout.decimal)
            self.converters |= dict.fromkeys(self.numeric, number)

    def _numeric_cells(self, row: list[str]) -> list[str]:
        return [row[index] for index in self.numeric if index < len(row) and row[index]]

    def _parse_at_once(self, texts: list[str], lines: Ints) -> Floats | None:
        """None if any line needs a closer look."""
        if not texts or lines[0] <= self.layout.first_line:
            return None
        # numpy reads numbers with decimal points far faster by itself.
        native = () if self.layout.decimal is DecimalMark.COMMA else self.numeric
        converters: dict[int | str, Callable[[str], float]] = {
            index: each for index, each in self.converters.items() if index not in native
        }
        try:
            rows = np.loadtxt(
                texts,
                delimiter=self.layout.separator,
                comments=None,
                quotechar='"',
                converters=converters,
                encoding=None,
                ndmin=2,
            )
        except ValueError:
            return None
        is_whole = rows.shape == (len(texts), len(self.columns))
        is_sound = self.layout.header.is_ragged or np.isfinite(rows).all()
        return rows if is_whole and is_sound else None

    def _parse_line(self, text: str, line: int) -> list[float] | None:
        """None for a line that was never a sample."""
        layout, width = self.layout, len(self.columns)
        if line == layout.header_line:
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
        has_numbers = any(map(cells.is_number, row)) or (
            len(row) == width and any(values[index] >= 0 for index in layout.stamps)
        )
        is_units = line - 1 == layout.header_line
        if len(row) == width:
            is_gap = all(map(cells.is_missing, bad.values())) and (has_numbers or not is_units)
            if is_gap or (has_numbers and not self.layout.is_capture):
                if not layout.header.is_ragged:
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
            job.damage(garbled, self.first_garbled, len(self.lines))
        job.check_samples(len(self.lines) - garbled.size)
        if self.arrival_s:
            self._pad_arrivals()
        lines = np.frombuffer(self.lines, np.int64)
        return Table(
            self.layout,
            [np.frombuffer(column) for column in self.columns],
            lines,
            np.frombuffer(self.arrival_s) if self.arrival_s else None,
            {index: list(map(_unquoted, codes)) for index, codes in self.codes.items()},
            np.isin(lines, garbled),
            self.first_bad_cells,
            text_lines,
        )


def _unquoted(word: str) -> str:
    """numpy keeps the quotes of a cell that starts with a space."""
    return cells.split(word, "\t")[0] if word.startswith(" ") else word
