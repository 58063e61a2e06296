"""What the user can say about a recording. Outside `reading`, so that --help needs no numpy."""

import io
from dataclasses import dataclass
from enum import StrEnum

from myosynth.common.errors import UserError

LOWEST_RATE_HZ = 0.01
HIGHEST_RATE_HZ = 1_000_000


class TimeUnit(StrEnum):
    S = "s"
    MS = "ms"
    US = "us"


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

    def __post_init__(self) -> None:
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
