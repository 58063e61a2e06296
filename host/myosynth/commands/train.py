from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from myosynth.commands.options import RigOption
from myosynth.commands.reading_options import Reader, reads_recordings
from myosynth.common.errors import UserError
from myosynth.common.messages import tell, warn

app = typer.Typer(help="Train a model from labelled recordings.", no_args_is_help=True)


class Recipe(StrEnum):
    EVIDENCE = "evidence"
    PUBLISHED = "published"


@app.command()
@reads_recordings
def gestures(
    read: Reader,
    recordings: Annotated[list[Path], typer.Argument(metavar="REC...")],
    out: Annotated[Path, typer.Option(metavar="MODEL", help="Where the model goes.")],
    channels: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Columns, in the order of the band's pins. Default: all."),
    ] = None,
    recipe: Annotated[
        Recipe, typer.Option(help="Ours, or the published tree and vote.")
    ] = Recipe.EVIDENCE,
    rig: RigOption = None,
) -> None:
    """Train a band's decision tree, and report its accuracy on later, unseen repetitions."""
    from myosynth.gestures import fitting
    from myosynth.gestures.training import train
    from myosynth.rig import load_rig

    if out.resolve() in [path.resolve() for path in recordings]:
        raise UserError(f"--out would overwrite the recording {out}. Choose another name.")
    names = [name.strip().lower() for name in channels.split(",")] if channels else None
    fit = fitting.fit_published if recipe is Recipe.PUBLISHED else fitting.fit
    model, trial = train([read(path) for path in recordings], names, load_rig(rig), fit=fit)
    model.save(out)
    if trial:
        print(trial.report())
    else:
        warn("accuracy is unknown, because a gesture was made only once. Record each three times.")
    tell(f"Saved {out}, trained on every repetition, for {', '.join(model.model.channels)}.")
