"""The command line."""

import sys

import typer

from myosim.errors import SimulatorError
from myosynth.commands import classify, logs, notes, sim, stage, train
from myosynth.errors import UserError
from myosynth.messages import console

app = typer.Typer(
    help="Turn muscle signals into music, on ESP32 boards or in the simulator.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(sim.sim)
app.add_typer(train.app, name="train")
app.command()(classify.classify)
app.command()(logs.log)
app.command()(logs.report)
app.command()(logs.export)
app.command()(logs.replay)
app.command()(stage.stage)
app.command()(notes.notes)


def main() -> None:
    try:
        app(prog_name="myosynth")
    except (UserError, SimulatorError) as error:
        console.print(f"Error: {error}", style="red")
        sys.exit(1)
