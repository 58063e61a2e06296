from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from myocore import clip
from myocore.settings import TALKERS
from myosim.engines import Engine
from myosynth.api import Name, chosen
from myosynth.api.reading import Recording, as_recording
from myosynth.api.training import GestureModel, as_model_file
from myosynth.common.errors import UserError
from myosynth.rig import load_rig
from myosynth.simulation.performance import Performance, perform
from myosynth.simulation.results import Outputs
from myosynth.simulation.rig_plan import make_plan
from myosynth.simulation.running import check_firmware
from myosynth.simulation.scenario import DEFAULT_NAME, load_scenario
from myosynth.simulation.talk import Talk, run_talker
from myosynth.simulation.talker_plan import make_talker_plan
from myosynth.simulation.virtual_board import engine_for_deployed


class Simulation:
    """What came out of simulated boards. Time 0 is when they were powered."""

    def __init__(self, run: Performance | Talk) -> None:
        self.seconds: float = run.plan.seconds
        self.audio_rate_hz: int = (
            clip.RATE_HZ if isinstance(run, Talk) else run.master_audio().rate_hz
        )
        self._run = run

    @cached_property
    def outputs(self) -> dict[str, NDArray[Any]]:
        """The columns of outputs.csv, and a master's gate."""
        run = self._run
        return (
            run.outputs() if isinstance(run, Talk) else vars(Outputs.read(run.pins, self.seconds))
        )

    @cached_property
    def gestures(self) -> list[tuple[float, str, str]]:
        """The time, the board and the label of each change of gesture, rhythm or word."""
        if isinstance(self._run, Performance):
            return self._run.labels()
        return [(each.time_s, self._run.plan.role, each.label) for each in self._run.findings]

    @cached_property
    def audio(self) -> NDArray[np.float64]:
        """Mono, with full scale at 1."""
        if isinstance(self._run, Talk):
            return self._run.audio()
        pcm = b"".join(self._run.master_audio().pcm(0, self.seconds))
        return np.divide(np.frombuffer(pcm, np.int16), 32767, dtype=np.float64)

    def save(self, folder: Name) -> None:
        """Write what `myosynth sim` does."""
        from myosynth.report.performance import save_results

        save_results(Path(folder), self._run)

    def check(self) -> None:
        """Raise SimulatorError if a board's firmware failed."""
        check_firmware(self._run.world)


def simulate(
    scenario: Name | None = None,
    *,
    left: Recording | Name | None = None,
    right: Recording | Name | None = None,
    model: GestureModel | Name | None = None,
    right_model: GestureModel | Name | None = None,
    seconds: float | None = None,
    seed: int = 0,
    engine: Literal["cpython", "micropython"] | Engine = "cpython",
    faults: Sequence[str] = (),
    boards: Name | None = None,
    rig: Name | None = None,
    check: bool = True,
    on_progress: Callable[[float, float], None] = lambda done_s, whole_s: None,
) -> Simulation:
    """Run the firmware on simulated boards. With nothing to play, play a built-in piece."""
    if seed < 0:
        raise UserError(f"the seed cannot be {seed}. Give 0 or more.")
    faults = [faults] if isinstance(faults, str) else faults
    deployed = Path(boards) if boards else None
    engine = chosen("engine", engine, Engine)
    engine = engine_for_deployed(deployed, engine) if deployed else engine
    run: Performance | Talk
    if scenario in TALKERS:
        if left or right or right_model or isinstance(model, GestureModel):
            raise UserError(
                f"--left, --right and --right-model are for the bands. For a recording, use "
                f"`myosynth {'eeg' if scenario == 'eeg' else 'classify'}`."
            )
        talk = make_talker_plan(
            load_rig(rig), str(scenario), Path(model) if model else None, seconds
        )
        talk = replace(talk, seed=seed, engine=engine, fault_specs=faults, deployed=deployed)
        run = run_talker(talk, lambda done_s: on_progress(done_s, talk.seconds))
    else:
        recordings = {
            side: as_recording(each) for side, each in (("left", left), ("right", right)) if each
        }
        models = {
            side: as_model_file(each)
            for side, each in (("left", model), ("right", right_model))
            if each
        }
        script = (
            load_scenario(str(scenario or DEFAULT_NAME)) if scenario or not recordings else None
        )
        plan = make_plan(load_rig(rig), script, recordings, models, seconds, seed, engine, faults)
        run = perform(
            replace(plan, deployed=deployed), lambda done_s: on_progress(done_s, plan.seconds)
        )
    if check:
        check_firmware(run.world)
    return Simulation(run)
