"""What a program's own header says about the columns below it."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

from myosynth.recordings.reading import cells
from myosynth.recordings.reading_hints import DecimalMark

Texts = dict[int, str]  # by line

# These have only a row of names, which the general rules read.
_FORMATS_BY_NAMES = {
    "Chords CSV": r"(timestamp,)?counter(,channel ?\d+)+",
    "muse-lsl CSV": r"timestamps,(tp9,.*|x,y,z|ppg1,.*|.*,marker\d+)",
    "phyphox CSV": r"time \(s\),[a-z ]+ x \(.*",
    "Sensor Logger CSV": r"time,seconds_elapsed,.*",
}
_NOTED_RATE = re.compile(
    r"sampl(?:e|ing)[ _]?(?:rate|freq\w*)\W*(?:hz\W+)?"
    r"(\d+(?:\.\d+)?(?:e\+?\d+)?)(?![\d.]|,\d|\W*[muµ]?s(?:ec|\b)) *(k?)",
    re.IGNORECASE,
)
_DELSYS_CLOCK = re.compile(r"x ?\[s\].*|.* time series \(s\)", re.IGNORECASE)
_NAME_AND_UNIT = re.compile(r"(.+?) *[(\[]([^()\[\]\d][^()\[\]]*)[)\]]")
_CLOCK = "time (s)"


@dataclass(frozen=True)
class Header:
    format: str = ""
    names: list[str] = field(default_factory=list)
    last_line: int = 0
    separator: str = "\t"
    rate_hz: float | None = None
    units: dict[int, str] = field(default_factory=dict)  # these three are by column
    rates_hz: dict[int, float] = field(default_factory=dict)
    pins: list[int] = field(default_factory=list)
    is_ragged: bool = False  # each column has its own rate and length
    has_segments: bool = False  # each with its own header
    has_lsl_clock: bool = False  # the first column is a computer's stamps, in seconds
    marker_table: slice | None = None  # beside the samples: cells of names, then of a time
    markers: dict[float, str] = field(default_factory=dict)  # by time, as the rows are read

    def rewrite(self, text: str) -> str | None:
        """A row without the comments at its end. None for the header of a later segment."""
        if self.has_segments and re.match(r'"?[a-zA-Z*]', text):
            return None
        row = text.split(self.separator)
        marker = self.marker_table and [cell.strip(' "') for cell in row[self.marker_table]]
        if marker and cells.is_number(marker[-1]):
            self.markers[_positive(marker[-1]) or 0] = next(filter(None, marker[-2::-1]), "")
        del row[len(self.names) :]
        if self.is_ragged:
            row = [cell.strip() or "nan" for cell in row] + ["nan"] * (len(self.names) - len(row))
        return self.separator.join(row)


def find_header(texts: Texts) -> Header | None:
    start = "\n".join(list(texts.values())[:_TITLE_LINES])
    for title, read in _FORMATS_BY_TITLE.items():
        if re.search(title, start, re.IGNORECASE | re.MULTILINE):
            # One that was edited out of shape is left to the general rules.
            with suppress(ValueError, LookupError, TypeError, AttributeError, StopIteration):
                return read(texts)
    return None


def format_by_names(names: list[str]) -> str | None:
    row = ",".join(names)
    return next((name for name, form in _FORMATS_BY_NAMES.items() if re.fullmatch(form, row)), None)


def noted_rate_hz(preamble: list[str]) -> float | None:
    """From a line like `# Sampling rate (Hz): 1000` above any table."""
    found = _NOTED_RATE.search("\n".join(preamble))
    return float(found[1]) * (1000 if found[2] else 1) if found else None


def _separator(text: str) -> str:
    return next((mark for mark in "\t;|," if mark in text), ",")


def _positive(cell: str) -> float | None:
    value = cells.number(DecimalMark.POINT, cell.replace(",", "."))
    return value if value > 0 else None


def _opensignals(texts: Texts) -> Header:
    """One line of JSON describes each device. Their columns stand side by side."""
    text = next(text for text in texts.values() if "{" in text)
    if text.startswith('"'):  # saved again by a spreadsheet
        text = ",".join(cells.split(text, _separator(text)))
    described = json.loads(text[text.index("{") : text.rindex("}") + 1].lower())
    devices = sorted(described.values(), key=lambda device: device.get("position", 0))
    names, pins = list[str](), []
    for place, device in enumerate(devices, 1):
        for name in map(str, device["column"]):
            if re.fullmatch(r"di|[io]\d", name) or (name == "nseq" and place > 1):
                pins.append(len(names))
            names.append(f"{name}_{place}" if name in names else name)
    first = next(line for line, text in texts.items() if re.match(r'[ "]*\d', text))
    line = max(each for each, text in texts.items() if each < first and "#" in text[:3])
    rate_hz = float(devices[0]["sampling rate"])
    return Header("OpenSignals text", names, line, _separator(texts[first]), rate_hz, pins=pins)


def _labview(texts: Texts) -> Header:
    """Rows of a tag and a value for each column, down to the names."""
    line = next(line for line, text in texts.items() if text.lower().strip('" ')[:7] == "x_value")
    separator = _separator(texts[line])
    rows = [cells.split(text, separator) for each, text in texts.items() if each <= line]
    tags = {row[0].lower(): row for row in rows}
    names = [_CLOCK if name.lower() == "x_value" else name for name in rows[-1]]
    while names[-1].lower() in ("", "comment"):
        names.pop()
    steps_s = {index: _positive(cell) for index, cell in enumerate(tags.get("delta_x", ()))}
    if names.count(_CLOCK) > 1:
        steps_s = {}  # each channel has its own clock, which is more exact
    channels = [index for index, name in enumerate(names) if name != _CLOCK]
    for index in channels:
        names[index] += f"_{index + 1}" * (names[index] in names[:index])
    units = filter(None, tags.get("y_unit_label", [""])[1:])
    return Header(
        "LabVIEW measurement",
        names,
        line,
        separator,
        units=dict(zip(channels, units, strict=False)),
        rates_hz={index: 1 / step_s for index, step_s in steps_s.items() if step_s},
        is_ragged=True,
        has_segments=True,
    )


def _trigno_discover(texts: Texts) -> Header:
    """Rows of sensors, their modes, channels, rates and, from version 2, periods."""
    lines = [line for line, text in texts.items() if re.search(r"\d hz", text, re.IGNORECASE)]
    above = [text for line, text in texts.items() if line < lines[0]]
    separator = _separator(next(text for text in above if "trigno" in text.lower()))
    sensors, modes, names, rates = (
        cells.split(t, separator) for t in (*above[-3:], texts[lines[0]])
    )
    sensors = sensors[: len(names)] if "mode" in modes[0].lower() else []
    following = [line for line in texts if line > lines[0]][:1]
    periods = [line for line in following if re.search(r"\d s\b", texts[line], re.IGNORECASE)]
    rates_hz = {i: hz for i, cell in enumerate(rates) if (hz := _positive(cell[:-2]))}
    header = _delsys(names, sensors, max(lines[:1] + periods), separator, rates_hz)
    titles = cells.split(texts[header.last_line].lower(), separator)
    if "name" in titles and _CLOCK in titles:
        return replace(header, marker_table=slice(titles.index("name"), titles.index(_CLOCK) + 1))
    return header


def _emgworks(texts: Texts) -> Header:
    """Perhaps a line about each channel, then names, with X[s] before each channel or all."""
    line = next(line for line, text in texts.items() if _DELSYS_CLOCK.match(text.lstrip('" ')))
    separator = _separator(texts[line])
    return _delsys(cells.split(texts[line], separator), [], line, separator, {})


def _delsys(
    titles: list[str], sensors: list[str], line: int, separator: str, rates_hz: dict[int, float]
) -> Header:
    while not titles[-1]:
        titles.pop()
    names, units, sensor = [], {}, ""
    for index, title in enumerate(titles):
        sensor = re.sub(r" *\(\d+\)", "", "".join(sensors[index : index + 1])) or sensor
        name = title
        if parts := _NAME_AND_UNIT.fullmatch(title):
            name, units[index] = parts.groups()
        name = f"{sensor} {name}" if sum(map(bool, sensors)) > 1 else name
        name = f"{name}_{index + 1}" if name in names else name
        names.append(_CLOCK if _DELSYS_CLOCK.fullmatch(title) else name)
    return Header("Delsys CSV", names, line, separator, None, units, rates_hz, is_ragged=True)


_TITLE_LINES = 200  # EMGworks writes one for each channel
_FORMATS_BY_TITLE: dict[str, Callable[[Texts], Header]] = {
    r"^\W*opensignals text file": _opensignals,
    r"^\W*labview measurement|^\W*x_value\b.*comment": _labview,
    r"^\W*application\W+trigno": _trigno_discover,
    r"^\W*x ?\[s\]\W.*\b(emg|acc)": _emgworks,
}
