"""One simulated board behind a loopback port, running against the wall clock."""

import json
import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Self

from myocore.messages import MAX_LINE_BYTES, from_line
from myocore.settings import SETTINGS_FILE, stored_settings
from myosim.engines import Engine, find_micropython
from myosim.live_wearer import FEED_AHEAD_US, LiveWearer
from myosim.wiring import AnyWearer, master_pins, wire_live
from myosim.world import World
from myosynth.common.errors import UserError
from myosynth.common.messages import tell

_STEP_S = 0.01
_REPLY_S = 0.002
_LONGEST_STEP_S = 0.05
_HTTP_METHODS = (b"GET ", b"POST ", b"HEAD ", b"PUT ", b"OPTIONS ")


def engine_for_deployed(boards: Path, wanted: Engine) -> Engine:
    """MicroPython if there is one, as for the virtual boards that the files were deployed to."""
    if find_micropython():
        return Engine.MICROPYTHON
    if compiled := next(boards.glob("*/myocore/*.mpy"), None):
        raise UserError(
            f"{compiled.parents[1]} holds compiled firmware, and there is no micropython command "
            "to run it. Start `myosynth virtual-board` on that folder, and deploy again."
        )
    return wanted


class VirtualBoard:
    """Whatever is deployed to it, the sensors and the wearer that its settings call for appear."""

    def __init__(self, folder: Path, speed: float = 1.0) -> None:
        engine = Engine.MICROPYTHON if find_micropython() else Engine.CPYTHON
        if engine is Engine.CPYTHON:
            tell("There is no micropython command, so this board runs on CPython.")
        self.world = World(engine=engine)
        self.world.feed_ahead_us = FEED_AHEAD_US
        self.board = self.world.add_board("virtual", folder.resolve())
        self.board.serial_listeners.append(self._send)
        self.wearer: AnyWearer = LiveWearer("left")
        self.errands: SimpleQueue[Callable[[], object]] = SimpleQueue()  # from other threads
        self.is_stopping = False
        self._speed = speed
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._client: socket.socket | None = None
        self._is_new_client = False
        self._line = b""
        self._settings: dict[str, object] = {}
        self._boots = self._power_cuts = 0

    def serve(self) -> None:
        stepped_at = time.monotonic()
        while not self.is_stopping:
            while not self.errands.empty():
                self.errands.get()()
            self._follow_reboots()
            is_hurried = self.board.hurry_until_us > self.world.now_us
            has_input = self._wait_for_input(0 if is_hurried else _STEP_S / self._speed)
            now = time.monotonic()
            step_s = _STEP_S if is_hurried else (now - stepped_at) * self._speed
            stepped_at = now
            self.world.run_until(
                self.world.now_s + min(max(step_s, _REPLY_S * has_input), _LONGEST_STEP_S)
            )
            self.board.forget_before(self.world.now_us - 1_000_000)

    def unplug(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    def pitch_volts(self) -> float:
        """What a voltmeter on a master's pitch output reads."""
        return master_pins(self.board, self._settings).pitch.latest_volts()

    def _follow_reboots(self) -> None:
        if self._power_cuts != self.board.power_cuts:
            self._power_cuts = self.board.power_cuts
            self.unplug()  # the USB bridge loses power too
        if self._boots != self.board.boots:
            self._boots = self.board.boots
            with suppress(OSError, ValueError, KeyError, TypeError):  # nothing is deployed yet
                stored = json.loads((self.board.flash / SETTINGS_FILE).read_bytes())
                self._settings = stored_settings(stored, stored["role"])
                self.wearer = wire_live(self.board, self._settings, self._boots)

    def _wait_for_input(self, timeout_s: float) -> bool:
        sockets = [self._listener, *([self._client] if self._client else [])]
        ready, _, _ = select.select(sockets, [], [], timeout_s)
        if self._client in ready:
            self._receive()
        elif ready:
            self._accept()
        return bool(ready)

    def _accept(self) -> None:
        client, _ = self._listener.accept()
        if self._client:
            client.close()  # a serial port has one user
            return
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setblocking(False)
        self._client, self._is_new_client = client, True

    def _receive(self) -> None:
        data = b""
        with suppress(OSError):
            data = self._client.recv(4096) if self._client else b""
        # A web page can send to a loopback port, and the prompt would run its lines as code.
        if not data or (self._is_new_client and data.startswith(_HTTP_METHODS)):
            self.unplug()
            return
        self._is_new_client = False
        self.board.write_serial(data)
        *lines, self._line = (self._line[-MAX_LINE_BYTES:] + data).split(b"\n")
        for message in filter(None, map(from_line, lines)):
            self.wearer.overhear(self.world, message)
            if b'"do":"hold"' in message and self._settings.get("role") == "master":
                self.world.at(
                    self.world.now_s + 0.2,
                    lambda: tell(f"Voltmeter on the pitch output: {self.pitch_volts():.3f} V"),
                )

    def _send(self, data: bytes) -> None:
        if self._client:
            with suppress(OSError):  # as on a serial line, what nobody reads is lost
                self._client.send(data)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()
        self._listener.close()
        self.board.power_off()
