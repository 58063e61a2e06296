"""A capture starts and stops in the middle of a line, and a crashed logger stops in one."""

import re
from dataclasses import replace

import numpy as np

from myosynth.recordings.reading import cells, clocks
from myosynth.recordings.reading.current_file import Job
from myosynth.recordings.reading.layout import Layout
from myosynth.recordings.reading.source import Block

_NEIGHBOURS = 50
_ENOUGH_NEIGHBOURS = 20
_FAR_STEPS = 200  # a first sample may well wait for the rest of setup()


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
        is_odd = is_whole and layout.is_capture and _is_odd(row, neighbours, end, layout)
        # A last line with no line end was surely interrupted. A first line needs proof.
        if is_short or (is_odd and (end or _has_lost_its_start(row[0], neighbours, layout))):
            job.warn(f"left out line {line}, which is cut short.")
            texts[end] = ""
        elif is_odd and cells.number(layout.decimal, row[0]):
            job.warn(f"kept line {line}, but its first number is short, so it may be cut.")
        elif end and is_whole and cells.is_number(row[end]) and len(row[end]) < len(neighbours[0]):
            job.warn(f"line {line} has no line end, so its last number may be cut short.")
    return replace(block, texts=texts)


def _has_lost_its_start(cell: str, neighbours: list[str], layout: Layout) -> bool:
    """No program prints it so, or it is the end of the time that the clock would have shown."""
    if not cells.is_number(cell) or re.match(r"0\d|[.,]", cell):
        return True
    if not cells.number(layout.decimal, cell):  # clocks and counters start there
        return False
    values = np.array([cells.number(layout.decimal, each) for each in neighbours])
    if not clocks.looks_like_clock(values):
        return False
    step = np.median(np.diff(values))
    restored = cells.number(layout.decimal, neighbours[0][: -len(cell)] + cell)
    # The lost digits may be one lower than the neighbour's, as in 1996 before 2000.
    carry = 10 ** len(re.split("[.,]", cell)[0])
    is_next = min(abs(values[0] - step - each) for each in (restored, restored - carry)) < step / 2
    return bool(is_next and values[0] - cells.number(layout.decimal, cell) > _FAR_STEPS * step)


def _is_odd(row: list[str], neighbours: list[str], end: int, layout: Layout) -> bool:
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
