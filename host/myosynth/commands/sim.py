from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myosim.engines import Engine
from myosim.errors import SimulatorError
from myosynth.commands.options import RigOption
from myosynth.commands.reading_options import Reader, reads_recordings
from myosynth.files import make_folder
from myosynth.messages import progress, tell, warn

if TYPE_CHECKING:
    from myosynth.simulation import Performance


@reads_recordings
def sim(
    read: Reader,
    scenario: Annotated[
        str | None, typer.Argument(help="A scenario file. Default: a built-in piece.")
    ] = None,
    left: Annotated[Path | None, typer.Option(metavar="REC", help="Drives the left band.")] = None,
    right: Annotated[
        Path | None, typer.Option(metavar="REC", help="Drives the right band.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The left band's model.")
    ] = None,
    right_model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The right band's model.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(help="Default: to the end of the inputs.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="One seed gives one result.")] = 0,
    engine: Annotated[Engine, typer.Option(help="What runs the firmware.")] = Engine.CPYTHON,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SPEC", help="Like power:left@10-15, loss:0.2@5-20 or stall:master:50@12."
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path("out"),
    play: Annotated[
        bool, typer.Option("--play", help="Play the result on the sound card.")
    ] = False,
    rig: RigOption = None,
) -> None:
    """Run the firmware on simulated boards, and render what the instrument plays."""
    from myosynth.gestures.model_file import load_model
    from myosynth.planning import make_plan
    from myosynth.rig import load_rig
    from myosynth.scenario import DEFAULT_NAME, load_scenario
    from myosynth.simulation import perform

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
    make_folder(out)

    tell(f"Simulating {plan.title}, {plan.seconds:.1f} s.")
    with progress("Simulating", plan.seconds) as advance:
        performance = perform(plan, advance)
    wav = _save(performance, out)
    for name, board in performance.world.boards.items():
        for time_s, traceback in board.exceptions[:1]:
            raise SimulatorError(
                f"the {name} board's firmware failed at {time_s:.3f} s:\n{traceback}"
            )
    if play:
        _play(wav)


def _save(performance: "Performance", out: Path) -> Path:
    from myosynth import results
    from myosynth.report.performance import save_report

    seconds = performance.plan.seconds
    outputs = results.Outputs.read(performance.pins, seconds)
    summary = results.summarise(performance, outputs)
    wav = out / "performance.wav"
    outputs.save(out / "outputs.csv")
    results.save_gestures(out / "gestures.csv", performance)
    results.save_summary(out / "summary.json", summary)
    results.save_audio(wav, performance.pins, seconds)
    save_report(out / "report.html", performance, outputs, summary, wav)
    print(f"Report: {out / 'report.html'}\nAudio:  {wav}", flush=True)
    return wav


def _play(wav: Path) -> None:
    from myosynth.sound_card import NoSoundError, play

    tell("Playing. Ctrl-C stops.")
    try:
        play(wav)
    except NoSoundError as missing:
        warn(f"cannot play, because {missing}. Open the report or {wav} to listen.")
