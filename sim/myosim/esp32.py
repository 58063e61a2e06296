"""A board as the world sees it: power, wires, and everything that comes out of it."""

import random
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Protocol

from myosim.board.cpu import NEVER, PWRON_RESET
from myosim.board.port import Message
from myosim.cpython_process import CPythonProcess
from myosim.engines import Engine
from myosim.process import BoardProcess
from myosim.radio import Radio, Station
from myosim.signals import AudioTrace, PinTrace, Source

_MAX_DRIFT_PPM = 40
_CLOCK_WRAP_US = 1000 << 30  # where both ticks_ms and ticks_us wrap
_CONSOLE_CHARACTERS = 20_000
_POWER_CUT_S = 0.5


class Surroundings(Protocol):
    """What a board needs of its world."""

    seed: int
    engine: Engine
    command: list[str]
    now_us: int
    feed_ahead_us: int
    radio: Radio

    def at(self, time_s: float, action: Callable[[], None]) -> None: ...


class Board:
    """An ESP32 that runs the main.py in its flash folder.

    Signals are named `adc34` (millivolts), `switch18` (1 grounds the pin), `ax`, `ay`, `az`
    (thousandths of g) and `gx`, `gy`, `gz` (thousandths of a degree a second).
    """

    def __init__(
        self, world: Surroundings, name: str, flash: Path, signals: Mapping[str, Source]
    ) -> None:
        self.name = name
        self.flash = flash
        self.signals = signals
        self.console = ""  # the latest of what it has written to its serial port
        self.serial_listeners: list[Callable[[bytes], None]] = []
        self.exceptions: list[tuple[float, str]] = []  # the time in seconds, and the traceback
        self.pins: defaultdict[int, PinTrace] = defaultdict(PinTrace)
        self.uarts: defaultdict[tuple[int, int], list[tuple[float, bytes]]] = defaultdict(
            list
        )  # by pin and baud
        self.audio = AudioTrace()
        self.heap_bytes: list[int] = []
        self.boots = 0
        self.power_cuts = 0
        self.hurry_until_us = 0
        self.step_end_us = NEVER  # while it waits for the next step
        self._world = world
        self._random = random.Random(f"{name} {world.seed}")
        self.station = Station(name, self._random.randbytes(6).hex())
        self.drift_ppm = self._random.randint(-_MAX_DRIFT_PPM, _MAX_DRIFT_PPM)
        self.clock_start_us: int | None = None  # at the next power-on, if it matters
        self._wiring: dict[object, Message] = {"address": ["address", self.station.address]}
        self._process: BoardProcess | None = None
        self._fed_until_us = 0

    def wire(self, slot: object, *message: object) -> None:
        """Change what is connected to the board, in a way that outlasts a reboot."""
        self._wiring[slot] = list(message)
        self.tell(*message)

    def tell(self, *message: object) -> None:
        self.station.inbox.append(list(message))

    def plug_accelerometer(self, chip: str | None, sda: int, scl: int, address: int = 0x68) -> None:
        """Connect an MPU, fresh from reset; or, with None, pull it out."""
        self.wire(("i2c", address), "i2c_device", chip, sda, scl, address)

    def jam_i2c(self, sda: int, is_stuck: bool) -> None:
        self.wire("i2c_stuck", "i2c_stuck", sda, is_stuck)

    def stall(self, duration_us: int) -> None:
        self.tell("stall", duration_us)

    def write_serial(self, data: bytes) -> None:
        self.tell("serial", data.hex())

    def forget_before(self, time_us: int) -> None:
        self.audio.forget_before(time_us)
        for writes in self.uarts.values():
            del writes[: bisect_left(writes, (time_us / 1e6,))]
        for trace in self.pins.values():
            trace.forget_before(time_us)

    def power_on(self, reset_cause: int = PWRON_RESET, survivors: Sequence[Message] = ()) -> None:
        if self._process:
            return
        self.boots += 1
        process = CPythonProcess if self._world.engine is Engine.CPYTHON else BoardProcess
        self._process = process(self.name, self._world.command, self.flash)
        # Every run crosses the wrap, which a real board first meets after 18 minutes.
        clock_start_us = _CLOCK_WRAP_US - self._random.randrange(2_000_000, 6_000_000)
        if self.clock_start_us is not None:
            clock_start_us = self.clock_start_us
        noise_seed = self._random.randrange(1, 1 << 30)
        self._process.send([self._world.now_us, clock_start_us, self.drift_ppm, noise_seed])
        self._process.receive()
        self.station.inbox = [*self._wiring.values(), ["reset_cause", reset_cause], *survivors]
        self._fed_until_us = 0

    def power_off(self) -> None:
        if self._process:
            self._process.end()
            self._process = None
            self.step_end_us = NEVER
            self._world.radio.command(self.station, self._world.now_us, "off")
            for trace in self.pins.values():
                trace.append(self._world.now_us, 0)

    def begin_step(self, latest_us: int) -> None:
        if not self._process:
            self.station.inbox = []
        elif self.step_end_us == NEVER:
            self.step_end_us = min(latest_us, self._world.radio.next_event_us(self.station))
            if self.step_end_us >= self._fed_until_us:
                self._feed()
            self._process.send([self.step_end_us, self.station.inbox])
            self.station.inbox = []

    def finish_step(self) -> None:
        if self._process and self.step_end_us <= self._world.now_us:
            self.step_end_us = NEVER
            for kind, *arguments in self._process.receive():
                getattr(self, f"_on_{kind}")(*arguments)

    def _feed(self) -> None:
        self._fed_until_us = self.step_end_us + self._world.feed_ahead_us
        for name, signal in self.signals.items():
            self.tell(
                "signal",
                name,
                signal.period_us,
                *signal.window(self._world.now_us, self._fed_until_us),
            )

    def _on_radio(self, kind: str, *arguments: object) -> None:
        self._world.radio.command(self.station, self._world.now_us, kind, *arguments)

    def _on_pin(self, time_us: int, gpio: int, level: int) -> None:
        self.pins[gpio].append(time_us, level)

    def _on_serial(self, data_hex: str) -> None:
        data = bytes.fromhex(data_hex)
        self.console = (self.console + data.decode(errors="replace"))[-_CONSOLE_CHARACTERS:]
        for listener in self.serial_listeners:
            listener(data)

    def _on_uart(self, time_us: int, pin: int, baud: int, data_hex: str) -> None:
        self.uarts[pin, baud].append((time_us / 1e6, bytes.fromhex(data_hex)))

    def _on_audio(self, start: int, rate_hz: int, data_hex: str) -> None:
        left_channel = memoryview(bytes.fromhex(data_hex)).cast("h")[::2]
        self.audio.write(start, rate_hz, left_channel.tobytes())

    def _on_exception(self, time_us: int, traceback: str) -> None:
        self.exceptions.append((time_us / 1e6, traceback))

    def _on_heap(self, used_bytes: int) -> None:
        self.heap_bytes.append(used_bytes)

    def _on_hurry(self, until_us: int) -> None:
        self.hurry_until_us = until_us

    def _on_reset(self, cause: int, survivors: Sequence[Message]) -> None:
        self.power_off()
        self.power_on(cause, survivors)

    def _on_power_cut(self) -> None:
        self.power_cuts += 1
        self.power_off()
        self._world.at(self._world.now_us / 1e6 + _POWER_CUT_S, self.power_on)
