import csv
import sys
from pathlib import Path
from typing import Annotated

import typer

from myosynth.commands.options import RigOption
from myosynth.commands.reading_options import Reader, reads_recordings
from myosynth.files import as_spreadsheet_text


@reads_recordings
def classify(
    read: Reader,
    model: Annotated[Path, typer.Argument(help="From `myosynth train`.")],
    recording: Annotated[Path, typer.Argument(metavar="REC")],
    rig: RigOption = None,
) -> None:
    """Run the band's own code over a recording, and print each change of gesture as CSV."""
    from myosynth.gestures.model_file import load_model
    from myosynth.gestures.offline import measure_levels, recognise
    from myosynth.rig import load_rig

    wiring, loaded, take = load_rig(rig), load_model(model), read(recording)
    measured = measure_levels(
        take, loaded.columns_in(take), loaded.scaling, wiring.left.signal, wiring.mains_hz
    )
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(("time_s", "label"))
    current = "rest"
    for time_s, label in zip(
        measured.time_s, recognise(loaded.model, measured.levels), strict=True
    ):
        if label != current:
            writer.writerow((f"{time_s:.3f}", as_spreadsheet_text(label)))
            current = label
