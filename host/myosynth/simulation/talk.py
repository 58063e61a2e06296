"""Running the EEG or the throat board with a scripted wearer, and what came out of it."""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.signal import butter, resample_poly, sosfilt

from myocore.clip import RATE_HZ
from myocore.documents import Document
from myocore.messages import EVENT, REQUEST, as_line, from_line
from myocore.settings import SETTINGS_FILE
from myosim.board.serial_buses import converter_pin
from myosim.engines import Engine
from myosim.esp32 import Board
from myosim.faults import parse_fault
from myosim.flash_image import write_flash
from myosim.signals import SUPPLY_VOLTS, Floats
from myosim.subjects import SUBJECTS, Cue, Subject
from myosim.wiring import wire_talker
from myosim.world import World
from myosynth.speech.findings import Finding

TITLES = {"eeg": "The EEG speaker", "throat": "The throat board"}

_RENEWAL_S = 0.5
_OVERSAMPLING = 8
_COUPLING_HZ = 20  # of the capacitor between the internal DAC and its amplifier


@dataclass(frozen=True)
class Script:
    cues: Sequence[Cue]
    seconds: float
    presses: Sequence[tuple[str, float, float]] = ()


@dataclass(frozen=True)
class TalkerPlan:
    settings: Document
    speech: Mapping[str, bytes]
    script: Script
    seed: int = 0
    engine: Engine = Engine.CPYTHON
    fault_specs: Sequence[str] = ()
    deployed: Path | None = None  # holds the role's flash folder, to run in place of our own

    @property
    def role(self) -> str:
        return str(self.settings["role"])


@dataclass
class Talk:
    plan: TalkerPlan
    world: World
    board: Board
    subject: Subject
    findings: list[Finding] = field(default_factory=list)  # timed when the board reported them
    console: list[str] = field(default_factory=list)
    _line: bytes = b""

    def audio(self) -> Floats:
        """What the loudspeaker gets, with full scale at 1."""
        count, settings = round(self.world.now_s * RATE_HZ), self.plan.settings
        if settings["speech"] == "i2s":
            return self.board.audio.samples(0, count)
        # Read finely, since the pin changes on the board's own clock and not always on time.
        times_s = np.arange(count * _OVERSAMPLING) / (RATE_HZ * _OVERSAMPLING)
        volts = resample_poly(self.board.pins[settings["dac_pin"]].volts(times_s), 1, _OVERSAMPLING)
        coupling = butter(1, _COUPLING_HZ, "highpass", fs=RATE_HZ, output="sos")
        coupled: Floats = sosfilt(coupling, 2 * volts / SUPPLY_VOLTS)
        return coupled

    def converter_volts(self, times_s: Floats) -> Floats:
        """The throat board's MCP4921."""
        pin = converter_pin(self.plan.settings["select_pin"], False)
        return self.board.pins[pin].volts(times_s)

    def follow_serial(self) -> None:
        """Ask for the stream, as a laptop on the cable would, and keep asking."""
        self.board.write_serial(b"\n" + as_line(REQUEST, b'{"do":"stream","on":true}'))
        self.world.at(self.world.now_s + _RENEWAL_S, self.follow_serial)

    def read_serial(self, data: bytes) -> None:
        *lines, self._line = (self._line + data).split(b"\n")
        for line in lines:
            if not (message := from_line(line)):
                self.console += [line.decode(errors="replace").strip()] * (b"~" not in line)
            elif message[0] == EVENT:
                event = json.loads(message[1:])
                self.findings.append(Finding(self.world.now_s, event["label"], event["fault"]))


@contextmanager
def powered_talker(plan: TalkerPlan, folder: Path | None = None) -> Iterator[Talk]:
    """The board at time 0, for the caller to run. Its flash is kept in folder, if given."""
    faults = [parse_fault(spec, {plan.role: plan.settings}) for spec in plan.fault_specs]
    subject = SUBJECTS[plan.role](plan.settings["mains_hz"], plan.seed)
    subject.cues, subject.presses = list(plan.script.cues), list(plan.script.presses)
    with tempfile.TemporaryDirectory() as scratch, World(plan.seed, plan.engine) as world:
        flash = Path(folder or scratch).resolve() / plan.role
        if plan.deployed:
            shutil.copytree(plan.deployed / plan.role, flash)
        else:
            write_flash(flash, plan.role, {SETTINGS_FILE: plan.settings, **plan.speech})
        talk = Talk(plan, world, world.add_board(plan.role, flash), subject)
        wire_talker(talk.board, plan.settings, subject)
        talk.board.serial_listeners.append(talk.read_serial)
        world.at(_RENEWAL_S, talk.follow_serial)
        for fault in faults:
            fault(world)
        yield talk


def run_talker(plan: TalkerPlan, on_progress: Callable[[float], None] = lambda _: None) -> Talk:
    seconds = plan.script.seconds
    with powered_talker(plan) as talk:
        for time_s in [*np.arange(1.0, seconds).tolist(), seconds]:
            talk.world.run_until(time_s)
            on_progress(time_s)
    return talk
