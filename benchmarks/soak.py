"""Hours of random playing and hundreds of random faults: no stuck note, no hang, no heap growth."""

import argparse
import random
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import mido
import numpy as np

from myocore.frames import BAND_NAMES, NO_MOTION, Frame
from myosim.board.port import Message
from myosim.engines import Engine
from myosim.faults import INJECTED, parse_fault
from myosim.performer import ACTIVATIONS
from myosim.radio import Station
from myosim.wiring import master_pins
from myosim.world import World
from myosynth.rig import Rig
from myosynth.simulation.live_rig import live_rig
from myosynth.simulation.performance import ROLES

RIG = Rig().overlaid({"key": "soak" * 8, "master": {"din_midi": True}}, "the soak's rig")

_TICK_S = 0.1
_SILENT_AFTER_S = 0.3
_FAULTS_END_S = 6.0
_RECOVERY_S = 12.0  # a hang just after a reset waits for the 8 s watchdog
_HEAP_SLACK_BYTES = 4096  # the stand-ins share the heap, and their buffers come and go


class Show:
    """A rig with wearers who move at random, and the checks that must hold throughout."""

    def __init__(self, world: World, folder: Path) -> None:
        self.world = world
        self.random = random.Random(world.seed)
        self.master_stuck_until_s = 0.0
        self._wearers = live_rig(world, RIG, ROLES, folder).wearers
        self._master = world.boards["master"]
        self._pins = master_pins(self._master, RIG.settings("master"))
        self._heard_s = dict.fromkeys(BAND_NAMES, 0.0)
        self._midi = mido.Parser()
        self._notes: set[int] = set()
        self._frame = Frame()
        world.feed_ahead_us = 500_000
        world.radio.listeners.append(self._overhear)

    def play_until(self, end_s: float) -> None:
        while self.world.now_s < end_s:
            if self.random.random() < 0.2:
                wearer = self._wearers[self.random.choice(BAND_NAMES)]
                gesture = self.random.choice(list(ACTIVATIONS))
                wearer.arm = replace(
                    wearer.arm, gesture=gesture, tilt_deg=self.random.uniform(-40, 80)
                )
            self.world.run_until(self.world.now_s + _TICK_S)
            self._check()

    def is_playing(self) -> bool:
        is_heard = min(self._heard_s.values()) > self.world.now_s - _TICK_S
        return is_heard and self._volts()[0] > 0 and len(self._notes) == 1

    def _volts(self) -> list[float]:
        now_s = np.array([self.world.now_s])
        return [float(pin.volts(now_s)[0]) for pin in (self._pins.volume, self._pins.gate)]

    def _overhear(self, time_us: int, sender: Station, packet: Message) -> None:
        is_frame = packet[0] == "write" and self._frame.unpack_from(bytes.fromhex(packet[2]))
        if is_frame and not self._frame.flags & NO_MOTION:
            self._heard_s[sender.name] = time_us / 1e6

    def _check(self) -> None:
        now_s = self.world.now_s
        for writes in self._master.uarts.values():
            self._midi.feed(b"".join(data for _, data in writes))
            writes.clear()
        for message in self._midi:
            if message.type == "note_on":
                self._notes.add(message.note)
            elif message.type == "note_off":
                self._notes.discard(message.note)
            elif message.is_cc(123):
                self._notes.clear()
        is_band_lost = min(self._heard_s.values()) < now_s - _SILENT_AFTER_S
        if (
            is_band_lost
            and now_s > self.master_stuck_until_s
            and (any(self._volts()) or self._notes)
        ):
            raise AssertionError(f"a note is stuck at {now_s:.1f} s")
        for board in self.world.boards.values():
            board.forget_before(self.world.now_us)
            for _, traceback in board.exceptions:
                if INJECTED not in traceback:
                    raise AssertionError(f"{board.name} failed at {now_s:.1f} s:\n{traceback}")


@contextmanager
def _show(seed: int, engine: Engine) -> Iterator[Show]:
    with tempfile.TemporaryDirectory() as folder, World(seed, engine) as world:
        yield Show(world, Path(folder))


def _random_fault(chance: random.Random) -> str:
    start_s = chance.uniform(0, _FAULTS_END_S - 0.5)
    span = f"{start_s:.3f}-{chance.uniform(start_s + 0.01, _FAULTS_END_S):.3f}"
    board, band = chance.choice(ROLES), chance.choice(BAND_NAMES)
    return chance.choice(
        [
            *(f"{kind}:{board}@{span}" for kind in ("power", "range", "buffers")),
            *(f"{kind}:{band}@{span}" for kind in ("i2c", "unplug", "lift")),
            *(f"{kind}:{board}@{start_s:.3f}" for kind in ("crash", "hang")),
            f"loss:{chance.uniform(0.1, 1):.2f}@{span}",
            f"stall:{board}:{chance.randrange(10, 400)}@{start_s:.3f}",
            f"corrupt:{band}:{chance.choice(['model', 'calibration'])}@{start_s:.3f}",
        ]
    )


def survive_schedule(seed: int) -> str | None:
    """What went wrong, if anything did."""
    with _show(seed, Engine.CPYTHON) as show:
        specs = [_random_fault(show.random) for _ in range(show.random.randint(1, 5))]
        for spec in specs:
            fault = parse_fault(spec, {role: RIG.settings(role) for role in ROLES})
            fault(show.world)
            # A master that is not running cannot end a MIDI note; it must once it runs again.
            if spec.startswith(("power:master", "hang:master", "stall:master")):
                pause_s = 8.5 if spec.startswith("hang") else 1.2
                show.master_stuck_until_s = max(
                    show.master_stuck_until_s, (fault.end_s or fault.start_s) + pause_s
                )
        try:
            show.play_until(_FAULTS_END_S + 0.5)
            while not (show.is_playing() and show.world.now_s > show.master_stuck_until_s):
                show.play_until(show.world.now_s + 0.5)
                if show.world.now_s > _FAULTS_END_S + _RECOVERY_S:
                    raise AssertionError("it never played again")
        except AssertionError as error:
            return f"seed {seed}, {' '.join(specs)}: {error}"
    return None


def endure(hours: float) -> str | None:
    """Under MicroPython, with a link lost each minute but no reboot, which would hide a leak."""
    with _show(0, Engine.MICROPYTHON) as show:
        for minute in range(round(60 * hours)):
            at_s = 60 * minute + 10
            for spec in (
                f"range:{BAND_NAMES[minute % 2]}@{at_s}-{at_s + 3}",
                f"loss:0.2@{at_s + 10}-{at_s + 20}",
            ):
                parse_fault(spec, {role: RIG.settings(role) for role in ROLES})(show.world)
            show.play_until(60 * minute + 59)
            if not show.is_playing():
                return f"it was not playing in minute {minute + 1}"
            for board in show.world.boards.values():
                board.tell("measure_heap")
            show.play_until(60 * minute + 60)
        for board in show.world.boards.values():
            first, _, last = (each.min() for each in np.array_split(np.array(board.heap_bytes), 3))
            print(f"{board.name}: heap grew by {last - first} bytes, first third to last")
            if last - first > _HEAP_SLACK_BYTES or board.boots > 1:
                return f"the {board.name} board's heap grew, or it restarted"
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=3.0, help="0 for none, else at least 0.05")
    parser.add_argument("--schedules", type=int, default=200)
    options = parser.parse_args()
    with ProcessPoolExecutor(2) as pool:
        runs = [pool.submit(endure, options.hours)] if options.hours else []
        runs += [pool.submit(survive_schedule, seed) for seed in range(options.schedules)]
        failures = [failure for run in runs if (failure := run.result())]
    print(*failures, sep="\n", end="\n" if failures else "")
    print(
        f"Simulated {options.hours:g} h and {options.schedules} schedules: {len(failures)} failed."
    )
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
