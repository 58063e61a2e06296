"""One file being read: the user's hints, the limits, and what there is to report."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from myosim.signals import Floats
from myosynth.common.errors import UserError
from myosynth.common.files import with_code_page
from myosynth.recordings.reading_hints import Hints

MAX_CHANNELS = 512
MAX_NAME_CHARACTERS = 100
MAX_MEMORY_BYTES = 8 << 30

Ints = NDArray[np.int_]
Mask = NDArray[np.bool_]
Words = NDArray[np.str_]

_SHOWN = 5
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\ufeff]")
_SPREADSHEET_QUOTE = re.compile(r"^'(?=[=+\-@])")


def listed(items: Sequence[object] | Ints) -> str:
    more = f" and {len(items) - _SHOWN} more" if len(items) > _SHOWN else ""
    return ", ".join(map(str, items[:_SHOWN])) + more


def on_lines(lines: Sequence[int] | Ints) -> str:
    return f"line{'s' * (len(lines) > 1)} {listed(lines)}"


def plain(text: str) -> str:
    """One spelling for a name, whatever its case, spacing and Unicode form."""
    text = _CONTROLS.sub(" ", unicodedata.normalize("NFKC", text))
    return _SPREADSHEET_QUOTE.sub("", " ".join(text.lower().split()))


@dataclass
class Job:
    name: str
    hints: Hints
    warnings: list[str] = field(default_factory=list)
    stated_hz: float | None = None  # a header's rate, to check the result against

    def error(self, text: str) -> UserError:
        return UserError(f"{self.name} {text}")

    def warn(self, text: str) -> None:
        if (warning := f"{self.name}: {text}") not in self.warnings:
            self.warnings.append(warning)

    def damage(self, lines: Sequence[int] | Ints, cause: str, rows: int) -> None:
        """Stops, unless the user has agreed to do without these lines, of so many rows."""
        others = f" (also {on_lines(lines[1:])})" if len(lines) > 1 else ""
        text = f"{self.name}, line {lines[0]}: {cause}{others}."
        if not self.hints.skip_damaged:
            if len(lines) > max(_SHOWN, rows / 4):  # what is left would be no true reading
                raise UserError(
                    f"{text} That is too many to leave out. Correct or export it again."
                )
            raise UserError(f"{text} Correct it, or go on without it with --skip-damaged.")
        self.warnings.append(text)

    def word(self, text: str) -> str:
        """A label or a channel's name."""
        if (decoded := with_code_page(text)) != text:
            self.warn("it is not UTF-8. If names look wrong in Windows-1252, give --encoding.")
        if len(text := plain(decoded).rstrip(".")) > MAX_NAME_CHARACTERS:
            self.warn(f"cut names and labels to the limit of {MAX_NAME_CHARACTERS} characters.")
        return text[:MAX_NAME_CHARACTERS]

    def words(self, vocabulary: Sequence[str], codes: Ints) -> Words | None:
        """Each sample's word, or None where all are empty."""
        is_used = np.bincount(codes, minlength=len(vocabulary)) > 0
        pairs = zip(vocabulary, is_used, strict=True)
        known = np.array([self.word(text) if used else "" for text, used in pairs])
        self.check_memory(known.itemsize * len(codes))
        return known[codes] if (known != "").any() else None

    def event_labels(self, events: Floats | Ints) -> Words | None:
        """A marker channel as labels. Zero is no event."""
        values, codes = np.unique(np.nan_to_num(events), return_inverse=True)
        return self.words([f"{value:.10g}" if value else "" for value in values], codes)

    def chosen_part(self, names: Sequence[str], kind: str, is_quiet: bool = False) -> int:
        """Which of a container's sheets, streams or variables to read. The likeliest is first."""
        self.check_samples(2 * len(names))
        known = [self.word(name) for name in names]
        if (choice := self.hints.part) is None:
            if len(known) > 1 and not is_quiet:
                self.warn(f"read the {kind} {known[0]}. --part chooses: {', '.join(known[1:])}.")
            return 0
        if self.word(choice) in known:
            return known.index(self.word(choice))
        if choice.isdecimal() and 1 <= int(choice) <= len(known):
            return int(choice) - 1
        raise self.error(f"has no {kind} {choice!r}. Give --part one of: {', '.join(known)}.")

    @contextmanager
    def refusing_damage(
        self, kind: str, advice: str = "Copy or export it again."
    ) -> Iterator[None]:
        """For libraries that meet a damaged file with whatever exception comes up."""
        try:
            yield
        except (UserError, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in Rust is no Exception
            raise self.error(f"is a damaged {kind} ({str(error)[:80]}). {advice}") from error

    def packed_bytes(self, file: BinaryIO) -> int:
        """The size on disk, so that gzip around a container does not multiply the limit."""
        path = Path(self.name)
        return path.stat().st_size if path.is_file() else file.seek(0, os.SEEK_END)

    def check_channels(self, count: int) -> None:
        if count > MAX_CHANNELS:
            raise self.error(
                f"has {count} channels or columns, and the limit is {MAX_CHANNELS}. "
                "Export fewer, with a row for each sample."
            )

    def check_memory(self, size_bytes: float) -> None:
        if size_bytes > MAX_MEMORY_BYTES:
            raise self.error(
                f"is past the limit of {MAX_MEMORY_BYTES >> 30} GB in memory. Split it."
            )

    def check_samples(self, count: int) -> None:
        if count < 2:
            amount = "only one" if count else "no samples"
            raise self.error(
                f"has fewer than two samples: it holds a header or text, and {amount}. "
                "Check that it is a recording, or record it again."
            )
