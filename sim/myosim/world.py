"""Boards and the air between them, stepped in lockstep through virtual time.

Boards only meet on the radio, so each runs by itself up to its next radio event and waits there.
"""

import heapq
import itertools
import random
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Self

from myosim.board.cpu import NEVER, PWRON_RESET
from myosim.board.port import Message
from myosim.engines import Engine, board_command
from myosim.process import BoardProcess
from myosim.radio import Radio, Station
from myosim.signals import PinTrace, Signal

_LONGEST_STEP_US = 10_000
_FEED_AHEAD_US = 1_000_000
_FEED_BEHIND_US = 200_000  # an accelerometer's filter looks back
_MAX_DRIFT_PPM = 40
_CLOCK_WRAP_US = 1000 << 30  # where both ticks_ms and ticks_us wrap


class Board:
    """An ESP32 that runs the main.py in its flash folder.

    Signals are named `adc34` (millivolts), `switch18` (1 grounds the pin), and `ax`, `ay`, `az`
    (thousandths of g).
    """

    def __init__(self, world: "World", name: str, flash: Path, signals: dict[str, Signal]) -> None:
        self.name = name
        self.console = ""
        self.exceptions: list[tuple[float, str]] = []  # the time in seconds, and the traceback
        self.pins: defaultdict[int, PinTrace] = defaultdict(PinTrace)
        self.step_end_us = NEVER  # while it waits for the next step
        self._world = world
        self._flash = flash
        self._signals = signals
        self._random = random.Random(f"{name} {world.seed}")
        self._drift_ppm = self._random.randint(-_MAX_DRIFT_PPM, _MAX_DRIFT_PPM)
        self._station = Station(name, self._random.randbytes(6).hex())
        self._wiring: list[Message] = [["address", self._station.address]]
        self._process: BoardProcess | None = None
        self._fed_until_us = 0

    def plug_accelerometer(self, chip: str | None, sda: int, scl: int, address: int = 0x68) -> None:
        """Connect an MPU, fresh from reset; or, with None, pull it out."""
        self._wire(["i2c_device", chip, sda, scl, address])

    def jam_i2c(self, sda: int, is_stuck: bool) -> None:
        self._wire(["i2c_stuck", sda, is_stuck])

    def stall(self, duration_us: int) -> None:
        self._station.inbox.append(["stall", duration_us])

    def power_on(self, reset_cause: int = PWRON_RESET) -> None:
        if self._process:
            return
        self._process = BoardProcess(self.name, self._world.command, self._flash)
        # Every run crosses the wrap, which a real board first meets after 18 minutes.
        clock_start_us = _CLOCK_WRAP_US - self._random.randrange(2_000_000, 6_000_000)
        noise_seed = self._random.randrange(1, 1 << 30)
        self._process.send([self._world.now_us, clock_start_us, self._drift_ppm, noise_seed])
        self._process.receive()
        self._station.inbox = [*self._wiring, ["reset_cause", reset_cause]]
        self._fed_until_us = 0

    def power_off(self) -> None:
        if self._process:
            self._process.end()
            self._process = None
            self.step_end_us = NEVER
            self._world.radio.command(self._station, self._world.now_us, "off")
            for trace in self.pins.values():
                trace.append(self._world.now_us, 0)

    def begin_step(self, latest_us: int) -> None:
        if not self._process:
            self._station.inbox = []
        elif self.step_end_us == NEVER:
            self.step_end_us = min(latest_us, self._world.radio.next_event_us(self._station))
            if self.step_end_us >= self._fed_until_us:
                self._feed()
            self._process.send([self.step_end_us, self._station.inbox])
            self._station.inbox = []

    def finish_step(self) -> None:
        if not self._process or self.step_end_us > self._world.now_us:
            return
        self.step_end_us = NEVER
        for kind, *arguments in self._process.receive():
            if kind == "radio":
                self._world.radio.command(self._station, self._world.now_us, *arguments)
            elif kind == "pin":
                time_us, gpio, level = arguments
                self.pins[gpio].append(time_us, level)
            elif kind == "console":
                self.console += arguments[0]
            elif kind == "exception":
                self.exceptions.append((arguments[0] / 1e6, arguments[1]))
            elif kind == "reset":
                self.power_off()
                self.power_on(arguments[0])

    def _wire(self, message: Message) -> None:
        self._wiring.append(message)
        self._station.inbox.append(message)

    def _feed(self) -> None:
        now_us = self._world.now_us
        self._fed_until_us = now_us + _FEED_AHEAD_US
        for name, signal in self._signals.items():
            window = signal.window(now_us - _FEED_BEHIND_US, self._fed_until_us)
            self._station.inbox.append(["signal", name, signal.period_us, *window])


class World:
    def __init__(self, seed: int = 0, engine: Engine = Engine.CPYTHON) -> None:
        self.seed = seed
        self.command = board_command(engine)
        self.now_us = 0
        self.radio = Radio(seed)
        self.boards: dict[str, Board] = {}
        self._agenda: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def add_board(self, name: str, flash: Path, signals: dict[str, Signal] | None = None) -> Board:
        self.boards[name] = Board(self, name, flash, signals or {})
        self.boards[name].power_on()
        return self.boards[name]

    def at(self, time_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (round(time_s * 1e6), next(self._order), action))

    def run_until(self, time_s: float) -> None:
        end_us = round(time_s * 1e6)
        while self.now_us < end_us:
            while self._agenda and self._agenda[0][0] <= self.now_us:
                heapq.heappop(self._agenda)[2]()
            latest_us = min(
                end_us,
                self.now_us + _LONGEST_STEP_US,
                self._agenda[0][0] if self._agenda else end_us,
            )
            for board in self.boards.values():
                board.begin_step(latest_us)
            step_ends_us = (board.step_end_us for board in self.boards.values())
            self.now_us = min(latest_us, self.radio.next_event_us(), *step_ends_us)
            for board in self.boards.values():
                board.finish_step()
            self.radio.run_events(self.now_us)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for board in self.boards.values():
            board.power_off()
