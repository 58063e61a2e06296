"""What the user can say about a recording. Outside `reading`, so that --help needs no numpy."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from myosynth.common.errors import UserError

LOWEST_RATE_HZ = 0.01
HIGHEST_RATE_HZ = 1_000_000


class TimeUnit(StrEnum):
    S = "s"
    MS = "ms"
    US = "us"
    NS = "ns"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True)
class Hints:
    rate_hz: float | None = None
    time_column: str | None = None
    time_unit: TimeUnit | None = None
    label_column: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    skip_damaged: bool = False
    rename: str | Mapping[Any, str] | None = None
    part: str | None = None

    @property
    def new_labels(self) -> dict[str, str]:
        """By their old names."""
        if isinstance(self.rename, Mapping):
            return {str(old): str(new) for old, new in self.rename.items()}
        pairs = [each.split("=") for each in str(self.rename or "").split(",") if each.strip()]
        if any(len(each) != 2 for each in pairs) or len({p[0].strip() for p in pairs}) < len(pairs):
            raise UserError(
                f"--rename {self.rename} is not a list of OLD=NEW with each label once. "
                "Give it like 1=rest,2=fist."
            )
        return dict(pairs)

    def __post_init__(self) -> None:
        _ = self.new_labels  # refused before a long file is read
        if self.rate_hz is not None and not LOWEST_RATE_HZ <= self.rate_hz <= HIGHEST_RATE_HZ:
            raise UserError(
                f"--rate {self.rate_hz:g} is not a sample rate. Give samples a second, like 250."
            )
        try:
            io.TextIOWrapper(io.BytesIO(), self.encoding or "utf-8")
        except LookupError as error:
            raise UserError(
                f"--encoding {self.encoding} is unknown. Name one like utf-8, cp1251 or gbk."
            ) from error
