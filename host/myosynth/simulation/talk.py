"""Running the EEG or the throat board with a scripted wearer, and what came out of it."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from myocore.clip import RATE_HZ
from myocore.documents import Document
from myocore.messages import EVENT, REQUEST, as_line, from_line
from myosim.board.serial_buses import converter_pin
from myosim.esp32 import Board
from myosim.signals import SUPPLY_VOLTS, Floats
from myosim.subjects import SUBJECTS, Cue, Subject
from myosim.wiring import wire_talker
from myosim.world import World
from myosynth.simulation.running import Conditions, run_for, switched_on
from myosynth.speech.findings import Finding

OUTPUT_S = 0.001

_RENEWAL_S = 0.5
_OVERSAMPLING = 8
_COUPLING_HZ = 20  # of the capacitor between the internal DAC and its amplifier


@dataclass(frozen=True)
class Script:
    cues: Sequence[Cue]
    seconds: float
    presses: Sequence[tuple[str, float, float]] = ()


@dataclass(frozen=True)
class TalkerPlan(Conditions):
    settings: Document
    speech: Mapping[str, bytes]
    script: Script

    @property
    def role(self) -> str:
        return str(self.settings["role"])

    @property
    def title(self) -> str:
        return "The EEG speaker" if self.role == "eeg" else "The throat board"

    @property
    def seconds(self) -> float:
        return self.script.seconds


@dataclass
class Talk:
    plan: TalkerPlan
    world: World
    board: Board
    subject: Subject
    findings: list[Finding] = field(default_factory=list)  # timed when the board reported them
    console: list[str] = field(default_factory=list)
    _line: bytes = b""
    audio_rate_hz = RATE_HZ

    def audio(self) -> Floats:
        """What the loudspeaker gets, with full scale at 1."""
        count, settings = round(self.world.now_s * RATE_HZ), self.plan.settings
        if settings["speech"] == "i2s":
            return self.board.audio.samples(0, count)
        from scipy.signal import butter, resample_poly, sosfilt  # slow to import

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

    def labels(self) -> list[tuple[float, str, str]]:
        return [(each.time_s, self.plan.role, each.label) for each in self.findings]

    def outputs(self) -> dict[str, Floats]:
        time_s = np.arange(0, self.plan.seconds - 1e-9, OUTPUT_S)
        is_throat = self.plan.role == "throat"
        return {"time_s": time_s, "output_volts": self.converter_volts(time_s)} if is_throat else {}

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
    subject = SUBJECTS[plan.role](plan.settings["mains_hz"], plan.seed)
    subject.cues, subject.presses = list(plan.script.cues), list(plan.script.presses)
    with switched_on(plan, {plan.role: plan.settings}, {plan.role: plan.speech}, folder) as world:
        talk = Talk(plan, world, world.boards[plan.role], subject)
        wire_talker(talk.board, plan.settings, subject)
        talk.board.serial_listeners.append(talk.read_serial)
        world.at(_RENEWAL_S, talk.follow_serial)
        yield talk


def run_talker(plan: TalkerPlan, on_progress: Callable[[float], None] = lambda _: None) -> Talk:
    with powered_talker(plan) as talk:
        run_for(talk.world, plan.seconds, on_progress)
    return talk
