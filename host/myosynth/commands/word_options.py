"""What the commands for words share: the choice of channels, and the CSV that they print."""

import csv
import sys
from typing import Annotated

import typer

from myosynth.common.errors import UserError
from myosynth.common.files import as_spreadsheet_text

HEADER = "time_s,label"

ChannelsOption = Annotated[
    str | None, typer.Option(metavar="A,B", help="The channels to use for words, in order.")
]


def channel_names(option: str | None) -> list[str] | None:
    if not option:
        return None
    names = [name.strip().lower() for name in option.split(",")]
    if "" in names or len(set(names)) < len(names):
        raise UserError(f"--channels {option} has an empty or repeated name. Give each once.")
    return names


def print_row(time_s: float, label: str) -> None:
    row = (f"{time_s:.3f}", as_spreadsheet_text(label))
    csv.writer(sys.stdout, lineterminator="\n").writerow(row)
    sys.stdout.flush()
