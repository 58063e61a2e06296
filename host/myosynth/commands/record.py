from pathlib import Path
from typing import Annotated

import typer

from myocore.documents import Document
from myosynth.commands.options import (
    Reach,
    RoleArgument,
)
from myosynth.common.errors import UserError
from myosynth.common.files import make_folder
from myosynth.common.messages import tell


def record(
    reach: Reach,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .csv or .csv.gz file.")],
    role: RoleArgument = None,
    labels: Annotated[
        str | None, typer.Option(metavar="A,B", help="Gestures or words. Default: the board's own.")
    ] = None,
    repeats: Annotated[int, typer.Option(min=1, max=200, help="Of each label.")] = 3,
    hold: Annotated[float, typer.Option(min=0.5, max=60, help="Seconds for each label.")] = 3.0,
    rest: Annotated[float, typer.Option(min=0.5, max=60, help="Seconds between labels.")] = 2.0,
    seconds: Annotated[
        float | None, typer.Option(min=0.1, max=3600, help="Record this long, with no prompts.")
    ] = None,
) -> None:
    """Prompt the wearer, in shuffled order, and save a labelled recording."""
    from myosynth.boards.capture import SAFETY, Capture, Prompt, chosen_labels, shuffled_prompts
    from myosynth.link.base import Link

    if out.exists():
        raise UserError(f"{out} exists, and a recording cannot be made twice. Choose another name.")
    make_folder(out.parent)

    async def work(link: Link, status: Document) -> None:
        capture = Capture(status)
        prompts = (
            [Prompt("", seconds)]
            if seconds
            else shuffled_prompts(chosen_labels(labels, status), repeats, hold, rest)
        )
        tell(SAFETY)
        await capture.run_and_save(link, prompts, out)

    reach.visit(role, work)
