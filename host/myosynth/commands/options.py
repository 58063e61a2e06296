"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

RigOption = Annotated[
    Path | None,
    typer.Option(
        "--rig", metavar="FILE", help="The rig file. Default: rig.toml here, if there is one."
    ),
]
