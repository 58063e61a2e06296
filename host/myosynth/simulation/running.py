"""What every simulated run has, whichever boards are in it."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from myocore.documents import Document
from myocore.settings import SETTINGS_FILE
from myosim.engines import Engine
from myosim.errors import SimulatorError
from myosim.faults import parse_fault
from myosim.flash_image import write_flash
from myosim.world import World
from myosynth.common.errors import UserError

MAX_SECONDS = 3600

Flash = Mapping[str, "Document | bytes"]  # a board's files besides its firmware, by name


@dataclass(frozen=True, kw_only=True)
class Conditions:
    seed: int = 0
    engine: Engine = Engine.CPYTHON
    fault_specs: Sequence[str] = ()
    deployed: Path | None = None  # holds a flash folder for each role, to run in place of our own


def check_length(seconds: float) -> None:
    if not 0.01 <= seconds <= MAX_SECONDS:
        raise UserError(
            f"the run would last {seconds:g} s, and it must last from 0.01 to {MAX_SECONDS} s. "
            "Set its length with --seconds, and check that time_s is in seconds."
        )


@contextmanager
def switched_on(
    conditions: Conditions,
    settings: Mapping[str, Document],
    files: Mapping[str, Flash],
    folder: Path | None,
) -> Iterator[World]:
    """A board for each role in settings, at time 0. Their flash is kept in folder, if given."""
    faults = [parse_fault(spec, settings) for spec in conditions.fault_specs]
    with (
        tempfile.TemporaryDirectory() as scratch,
        World(conditions.seed, conditions.engine) as world,
    ):
        for role, own in settings.items():
            flash = Path(folder or scratch).resolve() / role
            if conditions.deployed:
                shutil.copytree(_checked(conditions.deployed / role), flash)
            else:
                write_flash(flash, role, {SETTINGS_FILE: own, **files.get(role, {})})
            world.add_board(role, flash)
        for fault in faults:
            fault(world)
        yield world


def _checked(flash: Path) -> Path:
    if not (flash / "main.py").is_file():
        raise UserError(
            f"{flash} holds no main.py. Start `myosynth virtual-board --dir {flash}`, and run "
            f"`myosynth deploy {flash.name}` on its port."
        )
    return flash


def run_for(world: World, seconds: float, on_progress: Callable[[float], None]) -> None:
    on_progress(0)
    while world.now_s < seconds - 1e-6:
        world.run_until(min(world.now_s + 1, seconds))
        on_progress(world.now_s)


def check_firmware(world: World, lead_s: float = 0) -> None:
    for name, board in world.boards.items():
        for time_s, traceback in board.exceptions[:1]:
            raise SimulatorError(
                f"the {name} board's firmware failed at {time_s - lead_s:.3f} s:\n{traceback}"
            )
