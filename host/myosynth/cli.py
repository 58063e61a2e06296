"""The command line."""

import io
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from myocore import RELEASE
from myosim.errors import SimulatorError
from myosynth.commands import (
    boards,
    calibrate,
    classify,
    convert,
    doctor,
    eeg,
    inspect,
    listen,
    logs,
    notes,
    record,
    sim,
    soundcheck,
    stage,
    train,
    train_words,
)
from myosynth.commands.options import spelt_out
from myosynth.common.errors import UserError
from myosynth.common.messages import console

app = typer.Typer(
    help="Turn muscle and brain signals into music and speech, on ESP32s or in the simulator.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
training = typer.Typer(help="Train a model from labelled recordings.", no_args_is_help=True)
training.command()(spelt_out(train.gestures))
training.command()(spelt_out(train_words.words))
app.add_typer(training, name="train", rich_help_panel="Recordings")
_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Playing": (sim.sim, stage.stage, notes.notes, listen.listen),
    "Boards": (
        boards.init,
        boards.ports,
        boards.flash,
        boards.deploy,
        doctor.doctor,
        calibrate.calibrate,
        soundcheck.soundcheck,
        boards.virtual_board,
    ),
    "Recordings": (record.record, classify.classify, eeg.eeg, convert.convert, inspect.inspect),
    "Logs": (logs.log, logs.report, logs.export, logs.replay),
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(spelt_out(command))


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"myosynth {RELEASE}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the release and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Windows gives redirected output a legacy code page, which lacks most of the world's letters.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        app(prog_name="myosynth")
    except (UserError, SimulatorError) as error:
        console.print(f"Error: {error}", style="red")
        sys.exit(1)
