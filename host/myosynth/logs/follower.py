"""Staying linked to a board, through any loss of the link, and keeping its log on the disk."""

import asyncio
from abc import ABC, abstractmethod
from threading import Event

from myosynth.common.errors import UserError
from myosynth.common.messages import warn
from myosynth.link.base import LinkLostError
from myosynth.logs.records import Type
from myosynth.logs.writer import LogWriter

_TICK_S = 0.1
_SYNC_S = 0.5
_RETRY_S = 0.2
_GOODBYE_S = 4.0


class Follower(ABC):
    def __init__(self, log: LogWriter | None, is_show: bool = False) -> None:
        """A show waits for its board to come into range, and goes on if its log fails."""
        self.log = log
        self.has_linked = False
        self.link_trouble = ""
        self.log_trouble = ""
        self._is_show = is_show
        self._is_linked = False

    @abstractmethod
    async def _listen(self) -> None:
        """Link, and take what comes until that raises."""

    @abstractmethod
    def _has_lasted(self, seconds: float | None) -> bool: ...

    @abstractmethod
    def _note(self, event: Type) -> None: ...

    async def run(self, seconds: float | None, stop: Event) -> None:
        follower = asyncio.create_task(self._follow())
        syncer = asyncio.create_task(self._sync())
        try:
            while not (stop.is_set() or self._has_lasted(seconds)):
                if (await asyncio.wait([follower], timeout=_TICK_S))[0]:
                    follower.result()
                self._tick()
            self._end()
        except asyncio.CancelledError:
            self._end()
            raise
        finally:
            follower.cancel()
            syncer.cancel()
            await asyncio.wait([follower], timeout=_GOODBYE_S)
        self._tick()

    def _begin(self) -> None:
        self._is_linked, self.link_trouble = True, ""
        self._note("link")

    def _end(self) -> None:
        if self.has_linked:
            self._note("end")

    async def _sync(self) -> None:
        while self.log:
            await asyncio.to_thread(self.log.sync)
            await asyncio.sleep(_SYNC_S)

    async def _follow(self) -> None:
        while True:
            try:
                await self._listen()
            except UserError as error:
                if not (self.has_linked or (self._is_show and isinstance(error, LinkLostError))):
                    raise
                earlier, self.link_trouble = self.link_trouble, str(error)
                self._lose()
                if earlier != self.link_trouble:
                    warn(f"{error} Still trying.")
                await asyncio.sleep(_RETRY_S if earlier else 0)

    def _lose(self) -> None:
        if self._is_linked:
            self._is_linked = False
            self._note("lost")

    def _tick(self) -> None:
        try:
            if self.log:
                self.log.flush()
        except UserError as error:
            self.log, self.log_trouble = None, str(error)
            if not self._is_show:
                raise
            warn(f"{error} The show goes on.")
