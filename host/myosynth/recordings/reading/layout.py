"""How a text file is laid out, judged from its first lines."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from statistics import median_high

from myosynth.recordings.reading import cells, dialects
from myosynth.recordings.reading.current_file import Job, plain
from myosynth.recordings.reading.headers import Header, find_header, noted_rate_hz
from myosynth.recordings.reading.source import Block
from myosynth.recordings.reading_hints import DecimalMark

NOTE_PLAYER_SEPARATOR = "x"

# A comma may be a decimal mark and a space may be padding, so they come last. None is any space.
_SEPARATORS = ("\t", ";", "|", NOTE_PLAYER_SEPARATOR, ",", None)
_JUDGED_ROWS = 300
_FEW_LABELS = 5
_PROSE = re.compile(r"[:=] ?[-\d.]+ ?\w{0,4}$|0x|\.\.$|[!:]$|^```|^[-*_]{3}")
_PUNCTUATED = re.compile(r"[:=]|\.$")
_STATUS = re.compile(r"\b(ready|done|ok|start(ed|ing)|calibrating|initiali\w+|connected)\b")
_UNIT = re.compile(r"[(\[]?([mu\u03bc]?[sv]|sec|g|counts?|adc|units?|-|)[)\]]?")
_STARTS_AS_NUMBER = re.compile(r"[-+\u2212($]?\.?\d[^:]*")
_SPACED_COMMAS = re.compile(r"\s*-?\d+,\d+ +-?\d")
_EXACT_UNIX_TIME = re.compile(r"\d{13}|\d{10}[.,]\d|\d[.,]\d{10,}E9")
_OPENBCI_TITLE = re.compile(r"\W*%\s*(openbci|obci|sample rate\s*=)", re.IGNORECASE)

Rows = dict[int, list[str]]  # cells, by line


@dataclass(frozen=True)
class Layout:
    names: list[str]  # empty where a column has none
    header: Header
    label: int | None
    trial: int | None
    ignored: list[int]  # columns of other text
    stamps: list[int] = field(default_factory=list)  # columns of times of day
    spare: list[int] = field(default_factory=list)  # columns of dates, and clocks not needed
    dialect: str | None = None
    rewrite: Callable[[str], str | None] | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    preamble: list[str] = field(default_factory=list)
    first_line: int = 0  # of the header, or else of the samples
    is_openbci: bool = False

    @property
    def numeric(self) -> list[int]:
        others = {self.label, self.trial, *self.stamps, *self.ignored, *self.spare}
        return [index for index in range(len(self.names)) if index not in others]

    @property
    def is_ours(self) -> bool:
        return "time_s" in self.names

    @property
    def is_capture(self) -> bool:
        """It may have come down a serial line, which cuts and garbles."""
        return not (self.is_ours or self.is_openbci)

    @property
    def header_line(self) -> int | None:
        return self.first_line if any(self.names) and not self.dialect else None

    def title(self, index: int) -> str:
        return self.names[index] or f"column {index + 1}"


def chosen_column(names: list[str], choice: str, flag: str, job: Job) -> int | None:
    if (choice := plain(choice)) in names:
        return names.index(choice)
    if choice.isdecimal() and 1 <= int(choice) <= len(names):
        return int(choice) - 1
    if choice == "none":
        return None
    known = "".join(f"{name}, " for name in names if name)
    raise job.error(
        f"has no column {choice!r}. Give {flag} one of: {known}1 to {len(names)}, none."
    )


def find_layout(block: Block, job: Job) -> Layout:
    texts = dict(zip(block.lines.tolist(), block.texts, strict=True))
    dialect, names, first_line = None, None, None
    rewrite: Callable[[str], str | None] | None = None
    separator: str | None
    if header := find_header(texts):
        names, separator, first_line = header.names, header.separator, header.last_line
        rewrite = header.rewrite
        below = [(line, rewrite(text)) for line, text in texts.items() if line > first_line]
        rows = {line: cells.split(text, separator) for line, text in below[:_JUDGED_ROWS] if text}
        rows = {line: row for line, row in rows.items() if len(row) == len(header.names)}
    else:
        if dialects.has_commas_for_both(block.texts[:_JUDGED_ROWS]):
            rewrite = dialects.with_decimal_points
            texts = {line: dialects.with_decimal_points(text) for line, text in texts.items()}
        separator, rows = _find_rows(texts, job)
        if (plotter := _find_plotter(texts, rows)) is not None:
            dialect, names = "plotter lines", _plotter_names(plotter, texts, separator, rows, job)
            separator = "," if len(names) > 1 else None
            texts = {line: new for line, text in texts.items() if (new := plotter.rewrite(text))}
            rows = _sample_rows(texts, separator)
            plotter.pending.clear()
            rewrite = plotter.rewrite
    if not rows:
        job.check_samples(0)
    width = len(next(iter(rows.values())))
    job.check_channels(width)

    first_line = first_line or min(rows)
    if names is None and (found := _find_names(texts, separator, rows, job)):
        first_line, names = found
        rows = {line: row for line, row in rows.items() if line > found[0]} or rows
    names = [job.word(name) for name in [*(names or ()), *[""] * width][:width]]
    preamble = [text for line, text in texts.items() if line < first_line]
    is_openbci = any(map(_OPENBCI_TITLE.match, preamble)) or "exg channel 0" in names

    columns = list(zip(*rows.values(), strict=True))
    stamps = [index for index, column in enumerate(columns) if _holds_times_of_day(column)]
    if is_openbci and any(_EXACT_UNIX_TIME.match(column[-1]) for column in columns[-3:]):
        stamps = []  # the number beside the formatted time is far quicker to read
    dates = [index for index, column in enumerate(columns) if all(map(cells.is_date, column))]
    textual = [i for i, each in enumerate(columns) if i not in stamps + dates and _holds_text(each)]
    label, trial, ignored = find_words(names, columns, textual, job, is_openbci)
    layout = Layout(
        names,
        header or Header(rate_hz=noted_rate_hz(preamble)),
        label,
        trial,
        ignored,
        [index for index in stamps if index not in (label, trial)],
        [index for index in dates if index not in (label, trial)],
        dialect,
        rewrite,
        separator,
        None,
        preamble,
        first_line,
        is_openbci,
    )
    return with_decimal(layout, rows.values(), job)


def _find_plotter(texts: dict[int, str], rows: Rows) -> dialects.Plotter | None:
    plotter = dialects.Plotter.find(list(texts.values())[: 2 * _JUDGED_ROWS])
    plain_count = sum(not dialects.named_values(texts[line]) for line in rows)
    return plotter if plotter and plotter.line_count > plain_count else None


def _plotter_names(
    plotter: dialects.Plotter, texts: dict[int, str], separator: str | None, rows: Rows, job: Job
) -> list[str]:
    """A header may name the bare numbers among the pairs."""
    is_mixed = rows and any(name[0] == "#" for name in plotter.names)
    found = _find_names(texts, separator, rows, job) if is_mixed else None
    given = {f"#{index}": name for index, name in enumerate(found[1] if found else ())}
    return [given.get(name, "") if name[0] == "#" else name for name in plotter.names]


def _sample_rows(texts: dict[int, str], separator: str | None) -> Rows:
    """The first lines that hold numbers and have the commonest width."""
    rows = {}
    for line, text in texts.items():
        row = cells.split(text, separator)
        numbers = sum(map(cells.is_number, row))
        if numbers and separator is None and ":" in text:
            numbers += sum(cells.is_date(each) or cells.seconds_of_day(each) >= 0 for each in row)
        # Spaces and x also divide the words of boot messages.
        needed = {None: len(row) / 2, NOTE_PLAYER_SEPARATOR: len(row)}.get(separator, 1)
        if numbers and numbers >= needed and (len(row) > 1 or separator is None):
            rows[line] = row
            if len(rows) == _JUDGED_ROWS:
                break
    widths = Counter(map(len, rows.values()))
    width = max(widths, key=lambda each: (widths[each], each), default=0)
    return {line: row for line, row in rows.items() if len(row) == width}


def _find_rows(texts: dict[int, str], job: Job) -> tuple[str | None, Rows]:
    found = {
        separator: _sample_rows(texts, separator)
        for separator in _SEPARATORS
        if separator is None or any(separator in text for text in texts.values())
    }
    is_quoted = any('"' in text for text in texts.values())
    if job.hints.decimal is DecimalMark.COMMA and not is_quoted:
        found.pop(",", None)
    # `512,\t498` has a tab as padding, and `0,5 1,5` has spaces between its columns.
    if any(row[0].endswith(",") for row in found.get("\t", {}).values()):
        del found["\t"]
    if found[None] and all(_SPACED_COMMAS.match(texts[line]) for line in found[None]):
        found.pop(",", None)
    # All are judged on the same lines, or decimal commas further down would pass for separators.
    last = min(
        (max(rows) for rows in found.values() if len(rows) == _JUDGED_ROWS), default=math.inf
    )
    counts = {each: sum(line <= last for line in rows) for each, rows in found.items()}
    return next((each, found[each]) for each in found if counts[each] >= max(counts.values()) / 2)


def _find_names(
    texts: dict[int, str], separator: str | None, rows: Rows, job: Job
) -> tuple[int, list[str]] | None:
    """The line that looks most like column names, among titles, units and boot messages."""
    first, last, width = min(rows), max(rows), len(rows[min(rows)])
    # A few rows may have a spreadsheet's notes beside them.
    ends = [max(i for i, cell in enumerate(row) if cell) + 1 for row in rows.values()]
    filled = median_high(ends)
    above = [
        line
        for line, text in texts.items()
        if line < first and not all(map(_UNIT.fullmatch, cells.split(text.lower(), separator)))
    ]
    candidates = []
    for line, text in texts.items():
        if line > last:
            break
        row = cells.split(text.lstrip("#/ "), separator)
        if separator is None and len(row) != width:  # names may hold spaces, as in `Time (s)`
            row = re.split(r"\s+(?![\s(\[])", text.strip("#/ "))
        if len(row) == 1 and width > 1:  # a sketch may print its header with other separators
            row = re.split(r"\s*[,;\t]\s*", row[0])
        while row and not row[-1]:
            row.pop()
        names = [plain(cell) for cell in row]
        is_known = any(cells.is_clock_name(name) or name in cells.LABEL_NAMES for name in names)
        numbers = [cell for cell in row if cells.is_number(cell)]
        is_numbered = numbers in ([str(i + start) for i in range(len(numbers))] for start in (0, 1))
        if numbers and not (is_known and is_numbered and line <= first and len(numbers) > 1):
            continue
        if all(map(_UNIT.fullmatch, names)) and not (
            is_known and len(set(names)) == len(names) > 1
        ):
            continue
        if is_known and len(names) > 1:
            is_prose = any(map(_PROSE.search, names)) and "time_s" not in names
        else:
            is_prose = line > first or text.startswith("%") or any(map(_PROSE.search, names))
            is_prose |= bool(_STATUS.search(text.lower()))
        fits = filled <= len(names) <= width
        # Titles and messages are punctuated too, so such a line must sit where only names would.
        is_plain = not any(map(_PUNCTUATED.search, names))
        is_placed = line in above[-1:] and (separator is not None or len(above) == 1)
        is_prose |= not (is_plain or (is_known and len(names) > 1) or is_placed)
        if not is_prose and (fits or (is_known and len(names) > 1 and separator)):
            rank = (fits, is_known, len(set(names)), line < first, is_plain, line)
            candidates.append((rank, line, row))
    if not candidates:
        return None
    (fits, *_), line, row = max(candidates)
    if not fits:
        raise job.error(
            f"has {width} cells on line {first}, under {len(row)} column names on line {line}. "
            "Give each column a name. If commas are decimal marks, separate with semicolons."
        )
    return line, row


def _holds_times_of_day(column: tuple[str, ...]) -> bool:
    return sum(not math.isnan(cells.seconds_of_day(cell)) for cell in column) > len(column) / 2


def _holds_text(column: tuple[str, ...]) -> bool:
    """`1.5 mV` is not text: it is a damaged number, and is reported as one."""
    present = [cell for cell in column if not cells.is_missing(cell)]
    return sum(not _STARTS_AS_NUMBER.fullmatch(cell) for cell in present) > len(present) / 2


def find_words(
    names: list[str],
    columns: Sequence[Sequence[object]],
    textual: list[int],
    job: Job,
    is_openbci: bool = False,
) -> tuple[int | None, int | None, list[int]]:
    """The columns of labels, of trials, and of other text or markers."""

    def repeats(index: int) -> bool:
        return len(set(columns[index])) <= max(_FEW_LABELS, len(columns[index]) / 2)

    trial = names.index("trial") if "trial" in names else None
    named = [names.index(name) for name in cells.LABEL_NAMES if name in names]
    unnamed = [index for index in textual if index != trial and (not names[index] or index == 0)]
    unnamed = [index for index in unnamed if not cells.is_clock_name(names[index])]
    markers = [i for i, name in enumerate(names) if cells.is_marker_name(name) and repeats(i)]
    if is_openbci or "time_s" in names:
        markers = []
    label = next(filter(repeats, named if is_openbci else named + unnamed + markers), None)
    if job.hints.label_column:
        label = chosen_column(names, job.hints.label_column, "--label-column", job)
    return label, trial, sorted({*textual, *markers} - {label, trial})


def with_decimal(layout: Layout, rows: Iterable[list[str]], job: Job) -> Layout:
    """With the decimal mark that these rows show, if they show one."""
    if job.hints.decimal:
        return replace(layout, decimal=job.hints.decimal)
    numeric = layout.numeric
    numbers = [row[index] for row in rows if len(row) == len(layout.names) for index in numeric]
    marks = cells.decimal_marks(cell for cell in numbers if "," in cell or "." in cell)
    # Where semicolons separate, a point may well group thousands.
    doubtful = ",." if layout.separator == ";" else ","
    examples = [cell for cell in numbers if set(cell) & set(doubtful) and cells.is_number(cell)]
    if examples and len(marks) != 1:
        raise job.error(
            f"has numbers like {examples[0]!r}, whose mark could be for decimals or thousands. "
            "Give --decimal comma or --decimal point."
        )
    return replace(layout, decimal=next(iter(marks), None))
