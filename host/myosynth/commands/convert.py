import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from myosynth.commands.options import Reader
from myosynth.common.errors import UserError
from myosynth.common.files import refuse_overwriting
from myosynth.common.messages import tell
from myosynth.common.saving import save_blocks


class Format(StrEnum):
    CSV = "csv"
    EDF = "edf"


def convert(
    read: Reader,
    file: Annotated[Path, typer.Argument(help="A recording in any supported format.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: standard output.")
    ] = None,
    to: Annotated[
        Format | None, typer.Option("--format", help="Default: edf if --out ends in .edf.")
    ] = None,
) -> None:
    """Print a recording as myosynth's CSV, or save it as CSV or EDF+."""
    from myosynth.recordings.writing import csv_blocks, edf_bytes

    if out is None:
        if to is Format.EDF:
            raise UserError("EDF+ is not text. Name a file for it with --out.")
        sys.stdout.writelines(csv_blocks(read(file)))
        return

    refuse_overwriting(file, out, "--out")
    suffix = out.suffix.lower()
    if to is None and suffix in (".bdf", ".wav", ".xlsx"):
        raise UserError(f"convert cannot write {suffix}. End --out in .csv, .csv.gz or .edf.")
    recording = read(file)
    is_edf = to is Format.EDF if to else out.name.lower().endswith((".edf", ".edf.gz"))
    blocks = [edf_bytes(recording)] if is_edf else map(str.encode, csv_blocks(recording))
    save_blocks(out, blocks)
    tell(f"Saved {out}.")
