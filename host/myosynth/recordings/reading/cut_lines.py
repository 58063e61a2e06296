"""A capture starts and stops in the middle of a line, and a crashed logger stops in one."""

from dataclasses import replace

import numpy as np

from myosynth.recordings.reading import cells
from myosynth.recordings.reading.current_file import Job
from myosynth.recordings.reading.layout import Layout
from myosynth.recordings.reading.source import Block

_NEIGHBOURS = 50
_ENOUGH_NEIGHBOURS = 20


def without_cut_ends(block: Block, layout: Layout, job: Job) -> Block:
    """The block, with a cut first or last line of the file made empty."""
    texts = block.texts.copy()
    ends = []
    if block.lines[0] == 1 and layout.header_line is None:
        ends.append((0, texts[:_NEIGHBOURS]))
    if block.is_unfinished:
        ends.append((-1, texts[: -_NEIGHBOURS - 1 : -1]))
    for end, inwards in ends:
        row, *others = [cells.split(text, layout.separator) for text in inwards]
        width, line = len(layout.names), block.lines[end]
        neighbours = [each[end] for each in others if len(each) == width]
        is_short = len(row) < width and any(map(cells.is_number, row))
        is_whole = len(row) == width and neighbours
        if is_short or (is_whole and layout.is_capture and _is_cut(row, neighbours, end, layout)):
            job.warn(f"left out line {line}, which is cut short.")
            texts[end] = ""
        elif end and is_whole and cells.is_number(row[end]) and len(row[end]) < len(neighbours[0]):
            job.warn(f"line {line} has no line end, so its last number may be cut short.")
    return replace(block, texts=texts)


def _is_cut(row: list[str], neighbours: list[str], end: int, layout: Layout) -> bool:
    cell, nearest = row[end], neighbours[0]
    if end % len(row) not in layout.numeric:
        is_part = nearest.startswith(cell) if end else nearest.endswith(cell)
        return is_part and cell != nearest
    numbers = [each for each in neighbours if cells.is_number(each)]
    if not cells.is_number(cell):
        return cell in ("", "-") and bool(numbers)
    # A number that has lost digits is shorter than its neighbours, and out of step with them.
    if len(numbers) < 2 or len(cell) >= min(map(len, numbers)):
        return False
    steps = np.abs(np.diff([cells.number(layout.decimal, each) for each in (cell, *numbers)]))
    usual = np.median(steps[1:]) if len(numbers) >= _ENOUGH_NEIGHBOURS else steps[1:].max()
    return bool(steps[0] > 1.5 * usual)
