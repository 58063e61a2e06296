"""The command line."""

import sys

import typer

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
    record,
    sim,
    soundcheck,
    train,
    train_words,
)
from myosynth.errors import UserError
from myosynth.messages import console

app = typer.Typer(
    help="Turn muscle signals into music, on ESP32 boards or in the simulator.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(sim.sim)
train.app.command()(train_words.words)
app.add_typer(train.app, name="train")
app.command()(classify.classify)
app.command()(eeg.eeg)
app.command()(listen.listen)
app.command()(convert.convert)
app.command()(inspect.inspect)
for command in (
    boards.init,
    boards.ports,
    boards.flash,
    boards.deploy,
    boards.virtual_board,
    doctor.doctor,
    calibrate.calibrate,
    record.record,
    soundcheck.soundcheck,
):
    app.command(rich_help_panel="Boards")(command)


def main() -> None:
    try:
        app(prog_name="myosynth")
    except (UserError, SimulatorError) as error:
        console.print(f"Error: {error}", style="red")
        sys.exit(1)
