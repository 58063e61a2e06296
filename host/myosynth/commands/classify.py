import json
from pathlib import Path
from typing import Annotated

import typer

import myosynth
from myosynth.commands.options import ChannelsOption, Reader, RigOption, channel_names
from myosynth.common.errors import UserError
from myosynth.common.files import read_document
from myosynth.common.saving import event_lines

_WORD_FORMATS = ("myosynth-words", "myosynth-board-words")


def classify(
    read: Reader,
    model: Annotated[Path, typer.Argument(help="From `myosynth train`.")],
    recording: Annotated[Path, typer.Argument(metavar="REC")],
    channels: ChannelsOption = None,
    rig: RigOption = None,
) -> None:
    """Run a model over a recording, and print each word or change of gesture as CSV."""
    if _format_of(model) in _WORD_FORMATS:
        from myosynth.words.model_file import load_word_model
        from myosynth.words.offline import find_words

        found = list(find_words(load_word_model(model), read(recording), channel_names(channels)))
    elif channels:
        raise UserError(f"--channels is for word models, and {model} is not one. Leave it out.")
    else:
        found = myosynth.load_gestures(model).classify(read(recording), rig=rig)
    print("time_s,label\n" + event_lines(found), end="")


def _format_of(model: Path) -> object:
    try:
        document = json.loads(read_document(model, "model"))
    except (ValueError, RecursionError):
        return None  # loading it will give the cause
    return document.get("format") if isinstance(document, dict) else None
