from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myocore.settings import TALKERS
from myosim.engines import Engine
from myosim.errors import SimulatorError
from myosynth.commands.live_options import FaultOption
from myosynth.commands.options import RigOption
from myosynth.commands.reading_options import Reader, reads_recordings
from myosynth.common.errors import UserError
from myosynth.common.files import make_folder
from myosynth.common.importing import importing_meanwhile
from myosynth.common.messages import progress, tell, warn

if TYPE_CHECKING:
    from myosim.world import World
    from myosynth.simulation.performance import Performance
    from myosynth.simulation.talk import TalkerPlan


@reads_recordings
def sim(
    read: Reader,
    scenario: Annotated[
        str | None,
        typer.Argument(help="A scenario file, `eeg` or `throat`. Default: a built-in piece."),
    ] = None,
    left: Annotated[Path | None, typer.Option(metavar="REC", help="Drives the left band.")] = None,
    right: Annotated[
        Path | None, typer.Option(metavar="REC", help="Drives the right band.")
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The left band's or the throat board's model."),
    ] = None,
    right_model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The right band's model.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(help="Default: to the end of the inputs.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="One seed gives one result.")] = 0,
    engine: Annotated[Engine, typer.Option(help="What runs the firmware.")] = Engine.CPYTHON,
    boards: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Run the flash folders DIR/left, DIR/right and DIR/master of virtual boards.",
        ),
    ] = None,
    fault: FaultOption = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path("out"),
    play: Annotated[
        bool, typer.Option("--play", help="Play the result on the sound card.")
    ] = False,
    rig: RigOption = None,
) -> None:
    """Run the firmware on simulated boards, and render what the instrument plays."""
    from myosynth.gestures.model_file import load_model
    from myosynth.rig import load_rig
    from myosynth.simulation.performance import ROLES, perform
    from myosynth.simulation.rig_plan import make_plan
    from myosynth.simulation.scenario import DEFAULT_NAME, load_scenario

    if boards:
        _check_deployed(boards, [scenario] if scenario in TALKERS else ROLES)
        engine = Engine.MICROPYTHON  # deployed firmware is compiled
    if scenario in TALKERS:
        from myosynth.simulation.talker_plan import make_talker_plan

        if left or right or right_model:
            raise UserError(
                f"--left, --right and --right-model are for the bands. For a recording, use "
                f"`myosynth {'eeg' if scenario == 'eeg' else 'classify'}`."
            )
        talker = make_talker_plan(load_rig(rig), scenario, model, seconds)
        talker = replace(talker, seed=seed, engine=engine, fault_specs=fault or (), deployed=boards)
        _simulate_talker(talker, out, play)
        return
    if scenario is None and not (left or right):
        scenario = DEFAULT_NAME
    plan = make_plan(
        load_rig(rig),
        None if scenario is None else load_scenario(scenario),
        {side: read(path) for side, path in (("left", left), ("right", right)) if path},
        {
            side: load_model(path)
            for side, path in (("left", model), ("right", right_model))
            if path
        },
        seconds,
        seed,
        engine,
        fault or (),
    )
    plan = replace(plan, deployed=boards)
    make_folder(out)

    tell(f"Simulating {plan.title}, {plan.seconds:.1f} s.")
    with importing_meanwhile("matplotlib.figure"), progress("Simulating", plan.seconds) as advance:
        performance = perform(plan, advance)
    _finish(performance.world, _save(performance, out), play)


def _simulate_talker(plan: "TalkerPlan", out: Path, play: bool) -> None:
    from myosynth.report.talker import save_talk
    from myosynth.simulation.talk import run_talker

    make_folder(out)
    tell(f"Simulating the {plan.role} board, {plan.script.seconds:.1f} s.")
    with progress("Simulating", plan.script.seconds) as advance:
        talk = run_talker(plan, advance)
    _finish(talk.world, save_talk(out, talk), play)


def _finish(world: "World", wav: Path, play: bool) -> None:
    print(f"Report: {wav.with_name('report.html')}\nAudio:  {wav}", flush=True)
    for name, board in world.boards.items():
        for time_s, traceback in board.exceptions[:1]:
            raise SimulatorError(
                f"the {name} board's firmware failed at {time_s:.3f} s:\n{traceback}"
            )
    if play:
        _play(wav)


def _check_deployed(boards: Path, roles: Sequence[str]) -> None:
    for role in roles:
        if not (boards / role / "main.py").is_file():
            raise UserError(
                f"{boards / role} holds no main.py. Start `myosynth virtual-board --dir "
                f"{boards / role}`, and run `myosynth deploy {role}` on its port."
            )


def _save(performance: "Performance", out: Path) -> Path:
    from myosynth.report.performance import save_report
    from myosynth.simulation import results

    seconds = performance.plan.seconds
    outputs = results.Outputs.read(performance.pins, seconds)
    summary = results.summarise(performance, outputs)
    wav = out / "performance.wav"
    outputs.save(out / "outputs.csv")
    results.save_gestures(out / "gestures.csv", performance)
    results.save_summary(out / "summary.json", summary)
    settings = performance.plan.rig.settings("master")
    results.MasterAudio(performance.world.boards["master"], settings).save(wav, seconds)
    save_report(out / "report.html", performance, outputs, summary, wav)
    return wav


def _play(wav: Path) -> None:
    from myosynth.outputs.sound_card import NoSoundError, play

    tell("Playing. Ctrl-C stops.")
    try:
        play(wav)
    except NoSoundError as missing:
        warn(f"cannot play, because {missing}. Open the report or {wav} to listen.")
