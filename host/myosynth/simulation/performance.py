"""Running the two-arm rig: what each band wears and feels, and what came out of the master."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from myocore.frames import BAND_NAMES, Frame
from myocore.gestures import NAMES
from myocore.settings import MODEL_FILE, SETTINGS_FILE
from myosim.analog import MasterPins
from myosim.board.port import Message
from myosim.engines import Engine
from myosim.faults import Fault
from myosim.flash_image import write_flash
from myosim.radio import Station
from myosim.signals import Signal
from myosim.wiring import master_pins, wire_band, wire_master
from myosim.world import World
from myosynth.gestures.model_file import ModelFile
from myosynth.rig import Rig

ROLES = (*BAND_NAMES, "master")


@dataclass(frozen=True)
class Wearer:
    """What one band feels, and the model on its flash."""

    emg: dict[str, Signal]  # by channel, in the order of the band's pins
    acceleration_mg: tuple[Signal, ...]
    model: ModelFile | None = None
    rotation_mdps: tuple[Signal, ...] = ()  # without it, the gyroscope is dead


@dataclass(frozen=True)
class Plan:
    title: str
    rig: Rig
    wearers: dict[str, Wearer]
    buttons: dict[str, Signal]  # by role
    seconds: float
    seed: int = 0
    engine: Engine = Engine.CPYTHON
    faults: Sequence[Fault] = ()
    deployed: Path | None = None  # holds a flash folder for each role, to run in place of our own


@dataclass
class BandLog:
    """One band's frames, as they reached the master."""

    gesture_names: Sequence[str]
    frames: int = 0
    first_frame_s: float | None = None
    gestures: list[tuple[float, str]] = field(default_factory=list)  # each change from rest on

    def add(self, time_s: float, frame: Frame) -> None:
        self.frames += 1
        self.first_frame_s = self.first_frame_s or time_s
        name = (
            self.gesture_names[frame.gesture]
            if frame.gesture < len(self.gesture_names)
            else "other"
        )
        if name != (self.gestures[-1][1] if self.gestures else "rest"):
            self.gestures.append((time_s, name))


@dataclass(frozen=True)
class Performance:
    plan: Plan
    world: World
    bands: dict[str, BandLog]

    @property
    def pins(self) -> MasterPins:
        return master_pins(self.world.boards["master"], self.plan.rig.settings("master"))


@contextmanager
def powered(plan: Plan, folder: Path | None = None) -> Iterator[Performance]:
    """The rig at time 0, for the caller to run. The boards' flash is kept in folder, if given."""
    bands = {
        side: BandLog(wearer.model.model.names_by_code if wearer.model else NAMES)
        for side, wearer in plan.wearers.items()
    }
    frame = Frame()

    def overhear(time_us: int, _sender: Station, packet: Message) -> None:
        if packet[0] == "write" and frame.unpack_from(bytes.fromhex(packet[2])):
            bands[BAND_NAMES[frame.band]].add(time_us / 1e6, frame)

    with tempfile.TemporaryDirectory() as scratch, World(plan.seed, plan.engine) as world:
        for role in ROLES:
            _add_board(world, plan, role, Path(folder or scratch) / role)
        for fault in plan.faults:
            fault(world)
        world.radio.listeners.append(overhear)
        yield Performance(plan, world, bands)


def perform(plan: Plan, on_progress: Callable[[float], None] = lambda _: None) -> Performance:
    with powered(plan) as performance:
        for time_s in [*np.arange(1.0, plan.seconds).tolist(), plan.seconds]:
            performance.world.run_until(time_s)
            on_progress(time_s)
    return performance


def _add_board(world: World, plan: Plan, role: str, flash: Path) -> None:
    settings = plan.rig.settings(role)
    wearer = plan.wearers.get(role)
    if plan.deployed:
        shutil.copytree(plan.deployed / role, flash)
    else:
        model = {MODEL_FILE: wearer.model.document} if wearer and wearer.model else {}
        write_flash(flash, role, {SETTINGS_FILE: settings, **model})
    board = world.add_board(role, flash)
    if wearer:
        wire_band(
            board,
            role,
            settings,
            list(wearer.emg.values()),
            wearer.acceleration_mg + wearer.rotation_mdps,
            plan.buttons[role],
        )
    else:
        wire_master(board, settings, plan.buttons[role])
