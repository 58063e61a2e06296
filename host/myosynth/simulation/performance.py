"""Running the two-arm rig: what each band wears and feels, and what came out of the master."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myocore import voice
from myocore.frames import BAND_NAMES, Frame
from myocore.gestures import NAMES
from myocore.settings import MODEL_FILE
from myosim import analog
from myosim.analog import MasterPins
from myosim.board.port import Message
from myosim.radio import Station
from myosim.signals import Floats, Signal
from myosim.wiring import master_pins, wire_band, wire_master
from myosim.world import World
from myosynth.gestures.model_file import ModelFile
from myosynth.rig import Rig
from myosynth.simulation.results import MasterAudio, Outputs
from myosynth.simulation.running import Conditions, run_for, switched_on

ROLES = (*BAND_NAMES, "master")


@dataclass(frozen=True)
class Wearer:
    """What one band feels, and the model on its flash."""

    emg: dict[str, Signal]  # by channel, in the order of the band's pins
    acceleration_mg: tuple[Signal, ...]
    model: ModelFile | None = None
    rotation_mdps: tuple[Signal, ...] = ()  # without it, the gyroscope is dead


@dataclass(frozen=True)
class Plan(Conditions):
    title: str
    rig: Rig
    wearers: dict[str, Wearer]
    buttons: dict[str, Signal]  # by role
    seconds: float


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

    def labels(self) -> list[tuple[float, str, str]]:
        """Each change of gesture: its time, the band and the label."""
        changes = ((side, each) for side, log in self.bands.items() for each in log.gestures)
        return sorted((time_s, side, name) for side, (time_s, name) in changes)

    def outputs(self) -> dict[str, NDArray[Any]]:
        return vars(Outputs.read(self.pins, self.plan.seconds))

    def audio(self) -> Floats:
        pcm = b"".join(self.master_audio().pcm(0, self.plan.seconds))
        return np.divide(np.frombuffer(pcm, np.int16), 32767, dtype=np.float64)

    @property
    def audio_rate_hz(self) -> int:
        return voice.RATE_HZ if self.plan.rig.master.voice else analog.RATE_HZ

    def master_audio(self) -> MasterAudio:
        return MasterAudio(self.world.boards["master"], self.plan.rig.settings("master"))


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

    settings = {role: plan.rig.settings(role) for role in ROLES}
    models = {
        side: {MODEL_FILE: each.model.document} for side, each in plan.wearers.items() if each.model
    }
    with switched_on(plan, settings, models, folder) as world:
        for side, wearer in plan.wearers.items():
            emg, motion = list(wearer.emg.values()), wearer.acceleration_mg + wearer.rotation_mdps
            wire_band(world.boards[side], side, settings[side], emg, motion, plan.buttons[side])
        wire_master(world.boards["master"], settings["master"], plan.buttons["master"])
        world.radio.listeners.append(overhear)
        yield Performance(plan, world, bands)


def perform(plan: Plan, on_progress: Callable[[float], None] = lambda _: None) -> Performance:
    with powered(plan) as performance:
        run_for(performance.world, plan.seconds, on_progress)
    return performance
