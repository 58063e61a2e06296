from pathlib import Path
from typing import Annotated, Literal

import typer

import myosynth
from myosynth.commands.options import ChannelsOption, Reader, RigOption, channel_names
from myosynth.common.files import refuse_overwriting
from myosynth.common.messages import tell, warn


def gestures(
    read: Reader,
    recordings: Annotated[list[Path], typer.Argument(metavar="REC...")],
    out: Annotated[Path, typer.Option(metavar="MODEL", help="Where the model goes.")],
    channels: ChannelsOption = None,
    recipe: Annotated[
        Literal["evidence", "published"], typer.Option(help="Ours, or the published tree and vote.")
    ] = "evidence",
    rig: RigOption = None,
) -> None:
    """Train a band's decision tree, and report its accuracy on later, unseen repetitions."""
    for path in recordings:
        refuse_overwriting(path, out, "--out")
    takes = [read(path) for path in recordings]
    model = myosynth.train_gestures(takes, channels=channel_names(channels), recipe=recipe, rig=rig)
    model.save(out)
    if model.report:
        print(model.report)
    else:
        warn("accuracy is unknown, because a gesture was made only once. Record each three times.")
    tell(f"Saved {out}, trained on every repetition, for {', '.join(model.channels)}.")
