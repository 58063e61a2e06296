"""What a cell of text holds, and what a column's name means."""

import csv
import math
import re
from collections.abc import Iterable
from functools import lru_cache

from myosynth.recordings.reading_hints import DecimalMark, TimeUnit

LABEL_NAMES = ("label", "labels", "gesture", "class", "word", "annotation", "annotations")

_HOUR_AND_MINUTE = re.compile(r"(?<![\d:])(\d\d?):(\d\d)$")
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,\xa0\u202f]*([eE][-+]?\d+)?")
_MISSING = re.compile(r"(?i)|[-+]?(nan|inf|infinity)|#?n/?a|null|none|ovf|#+|#[a-z/0]+[!?]|[-?]")
_GROUPED = {
    DecimalMark.POINT: re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    DecimalMark.COMMA: re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACED = re.compile(r"[-+]?\d{1,3}([\xa0\u202f]\d{3})+([.,]\d*)?")
_UNITS = {
    TimeUnit.S: "s|secs?|seconds?",
    TimeUnit.MS: "ms|msec|millis|milliseconds?",
    TimeUnit.US: "us|\u03bcs|usec|micros|microseconds?",
}
_CLOCK_NAME = re.compile(
    r"(?:(?:elapsed|unix|arduino|device|board|sample)[ _]?)?"
    r"(t|ts|time|times|time[ _]?stamps?|elapsed|clock|ticks?|zeit|temps|tiempo|tempo)?[ _(\[/]*"
    rf"(?:{'|'.join(f'(?P<{unit}>{words})' for unit, words in _UNITS.items())})?[()\] ]*"
)
_COUNTER_NAME = re.compile(r"(sample|packet)[ _]?(index|number|no|id|count)|index|counter|seq")


def split(text: str, separator: str | None) -> list[str]:
    if separator is None:
        return text.split()
    if '"' in text:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return bool(_NUMBER.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def number(mark: DecimalMark | None, cell: str) -> float:
    """NaN where it is none. Thousands may be grouped only once the decimal mark is known."""
    try:
        if mark is not DecimalMark.COMMA:
            return float(cell)
        if "." not in cell:
            return float(cell.replace(",", "."))
    except ValueError:
        pass
    cell = cell.strip()
    if cell.startswith("\u2212"):
        return -number(mark, cell.lstrip("\u2212"))
    if _SPACED.fullmatch(cell):
        return number(mark, "".join(cell.split()))
    if mark and (grouped := _GROUPED[mark].fullmatch(cell)):
        return number(mark, cell.replace(grouped[1][0], ""))
    return math.nan


def decimal_marks(cells: Iterable[str]) -> set[DecimalMark]:
    """The marks that some cell cannot do without. 1,234 could have either."""
    marks = set()
    for cell in cells:
        fitting = [mark for mark in DecimalMark if not math.isnan(number(mark, cell))]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def seconds_of_day(cell: str) -> float:
    """From 12:00:01.123, with or without a date. NaN where there is none."""
    minute, _, seconds = cell.partition("+")[0].rpartition(":")  # without a time zone
    try:
        return _minute_start_s(minute) + float(seconds.replace(",", ".").rstrip("ZAPM "))
    except ValueError:
        return math.nan


@lru_cache(maxsize=1)  # it runs for every line, and thousands share a minute
def _minute_start_s(text: str) -> float:
    time = _HOUR_AND_MINUTE.search(text)
    return 3600 * int(time[1]) + 60 * int(time[2]) if time else math.nan


def is_clock_name(name: str) -> bool:
    parts = _CLOCK_NAME.fullmatch(name)
    return bool(parts and any(parts.groups())) and name != "s"


def unit_in_name(name: str) -> TimeUnit | None:
    parts = _CLOCK_NAME.fullmatch(name)
    return TimeUnit(parts.lastgroup) if parts and parts.lastgroup else None


def is_counter_name(name: str) -> bool:
    return bool(_COUNTER_NAME.fullmatch(name))
