"""Boards and the air between them, stepped in lockstep through virtual time.

Boards only meet on the radio, so each runs by itself up to its next radio event and waits there.
"""

import heapq
import itertools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Self

from myosim.engines import Engine, board_command
from myosim.esp32 import Board
from myosim.radio import Radio
from myosim.signals import Source

_LONGEST_STEP_US = 10_000


class World:
    def __init__(self, seed: int = 0, engine: Engine = Engine.CPYTHON) -> None:
        self.seed = seed
        self.engine = engine
        self.command = board_command(engine)
        self.now_us = 0
        self.radio = Radio(seed)
        self.boards: dict[str, Board] = {}
        self.after_step: list[Callable[[], None]] = []  # for whatever is not a board
        self.feed_ahead_us = 1_000_000  # how early signals are read; live ones need it short
        self._agenda: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def add_board(
        self, name: str, flash: Path, signals: Mapping[str, Source] | None = None
    ) -> Board:
        self.boards[name] = Board(self, name, flash, signals or {})
        self.boards[name].power_on()
        return self.boards[name]

    @property
    def now_s(self) -> float:
        return self.now_us / 1e6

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
            for action in self.after_step:
                action()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for board in self.boards.values():
            board.power_off()
