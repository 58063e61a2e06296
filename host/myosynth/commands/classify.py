import csv
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from myosynth.commands.options import RigOption
from myosynth.commands.reading_options import Reader, reads_recordings
from myosynth.commands.word_options import HEADER, ChannelsOption, channel_names, print_row
from myosynth.common.errors import UserError
from myosynth.common.files import as_spreadsheet_text, read_document

_WORD_FORMATS = ("myosynth-words", "myosynth-board-words")


@reads_recordings
def classify(
    read: Reader,
    model: Annotated[Path, typer.Argument(help="From `myosynth train`.")],
    recording: Annotated[Path, typer.Argument(metavar="REC")],
    channels: ChannelsOption = None,
    rig: RigOption = None,
) -> None:
    """Run a model over a recording, and print each word or change of gesture as CSV."""
    if _format_of(model) in _WORD_FORMATS:
        _classify_words(read, model, recording, channel_names(channels))
    elif channels:
        raise UserError(f"--channels is for word models, and {model} is not one. Leave it out.")
    else:
        _classify_gestures(read, model, recording, rig)


def _format_of(model: Path) -> object:
    try:
        document = json.loads(read_document(model, "model"))
    except (ValueError, RecursionError):
        return None  # loading it will give the cause
    return document.get("format") if isinstance(document, dict) else None


def _classify_words(read: Reader, model: Path, recording: Path, channels: list[str] | None) -> None:
    from myosynth.words.model_file import load_word_model
    from myosynth.words.offline import find_words

    found = list(find_words(load_word_model(model), read(recording), channels))
    print(HEADER)
    for time_s, label in found:
        print_row(time_s, label)


def _classify_gestures(read: Reader, model: Path, recording: Path, rig: Path | None) -> None:
    from myocore.model import Model
    from myosynth.gestures.model_file import load_model
    from myosynth.gestures.offline import measure_levels, recognise
    from myosynth.rig import load_rig

    wiring, loaded, take = load_rig(rig), load_model(model), read(recording)
    measured = measure_levels(
        take, loaded.columns_in(take), loaded.scaling, wiring.left.signal, wiring.mains_hz
    )
    said = recognise(Model(loaded.document, wiring.left.care), measured.levels)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(("time_s", "label"))
    current = "rest"
    for time_s, label in zip(measured.time_s, said, strict=True):
        if label != current:
            writer.writerow((f"{time_s:.3f}", as_spreadsheet_text(label)))
            current = label
