import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myosynth.commands.options import Reader
from myosynth.common.errors import UserError
from myosynth.common.files import refuse_overwriting, replacing
from myosynth.common.messages import tell, warn

if TYPE_CHECKING:
    from myosynth.recordings.recording import Recording


def inspect(
    read: Reader,
    file: Annotated[Path, typer.Argument(help="A recording in any supported format.")],
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the signals and their spectrum: .png or .html."),
    ] = None,
) -> None:
    """Describe a recording: its format, rate, channels, labels and damage."""
    from myosynth.recordings import inspection, quality
    from myosynth.recordings.reading import examine

    if plot:
        refuse_overwriting(file, plot, "--plot")
        if plot.suffix.lower() not in (".png", ".html"):
            raise UserError(f"--plot cannot write {plot}. End its name in .png or .html.")
    reading = examine(file, replace(read.hints, skip_damaged=True))
    for text in (*reading.warnings, *quality.faults(reading.recording)):
        warn(text)
    facts = inspection.facts(reading)
    for name, text in facts.items():
        print(f"{name + ':':14}{text}")
    print("", *inspection.channel_table(reading.recording), sep="\n")
    if plot:
        # A font that lacks a label's script draws boxes, which need no further comment.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            _draw(
                plot, reading.recording, facts | {"Warnings": "\n".join(reading.warnings) or "none"}
            )


def _draw(path: Path, recording: "Recording", facts: dict[str, str]) -> None:
    from myosynth.report import signals, timeline
    from myosynth.report.page import save_page

    panels = signals.panels(recording)
    if path.suffix.lower() == ".html":
        title = Path(recording.name).name
        save_page(path, title, facts["Format"], panels, recording.seconds, facts, None)
    else:
        with replacing(path) as picture:
            picture.write(timeline.picture(panels, recording.seconds))
    is_cut = len(recording.columns) > signals.MOST_CHANNELS
    tell(f"Saved {path}{f', with the first {signals.MOST_CHANNELS} channels' * is_cut}.")
