from pathlib import Path
from typing import Literal

from myosynth.api import Name, chosen
from myosynth.recordings.reading import read_recording
from myosynth.recordings.reading_hints import DecimalMark, Hints, TimeUnit
from myosynth.recordings.recording import Recording as Recording


def read(
    path: Name,
    *,
    rate_hz: float | None = None,
    time_column: str | int | None = None,
    time_unit: Literal["s", "ms", "us"] | None = None,
    label_column: str | int | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    skip_damaged: bool = False,
) -> Recording:
    """Any supported recording. The keywords are for what the file itself does not say."""
    hints = Hints(
        rate_hz,
        None if time_column is None else str(time_column),
        chosen("time_unit", time_unit, TimeUnit) if time_unit else None,
        None if label_column is None else str(label_column),
        chosen("decimal", decimal, DecimalMark) if decimal else None,
        encoding,
        skip_damaged,
    )
    return read_recording(Path(path), hints)


def as_recording(source: Recording | Name) -> Recording:
    return source if isinstance(source, Recording) else read(source)
