import asyncio
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import dataclass
from pathlib import Path
from threading import Event

from myocore.frames import BAD_CONTACT, BAND_NAMES, NO_MOTION, Frame
from myocore.sound import Sound
from myosynth.api import Name
from myosynth.logs.writer import LogWriter
from myosynth.outputs.base import Output, gesture_name, pose_deg
from myosynth.rig import load_rig
from myosynth.stage.session import Session
from myosynth.stage.source import opened_source

_QUEUE_FRAMES = 24_000  # a minute; beyond it, the oldest go
_POLL_S = 0.005


@dataclass(frozen=True)
class LiveFrame:
    time_s: float
    band: str
    gesture: str
    tilt_deg: float
    roll_deg: float
    heading_deg: float
    speed_dps: int
    hit_percent: int
    efforts_percent: tuple[int, ...]
    is_lifted: bool
    has_motion: bool


class _Queue(Output):
    def __init__(self) -> None:
        self.frames: deque[LiveFrame] = deque(maxlen=_QUEUE_FRAMES)

    def play(self, sound: Sound, time_s: float) -> None:
        pass

    def release(self) -> None:
        pass

    def move(self, frame: Frame, time_s: float) -> None:
        motion = (*pose_deg(frame), frame.heading_cdeg / 100, frame.speed_dps, frame.hit_percent)
        health = (bool(frame.flags & BAD_CONTACT), not frame.flags & NO_MOTION)
        band, efforts = BAND_NAMES[frame.band], tuple(frame.efforts_percent)
        self.frames.append(LiveFrame(time_s, band, gesture_name(frame), *motion, efforts, *health))


class Connection(AsyncIterator[LiveFrame]):
    """Both bands' frames, as the master relays them. It links when the first is asked for.

    With sim, a simulated rig plays the scenario once, or else stands at rest.
    """

    def __init__(
        self,
        *,
        sim: bool = False,
        scenario: Name | None = None,
        faults: Sequence[str] = (),
        speed: float = 1.0,
        seconds: float | None = None,
        log: Name | None = None,
        rig: Name | None = None,
    ) -> None:
        faults = [faults] if isinstance(faults, str) else faults
        self._source = opened_source(load_rig(rig), sim, str(scenario or ""), faults, speed)
        self._seconds = seconds
        self._log = log
        self._frames = self._follow()

    async def __anext__(self) -> LiveFrame:
        return await anext(self._frames)

    async def aclose(self) -> None:
        """End the link now."""
        await self._frames.aclose()

    @asynccontextmanager
    async def session(
        self, outputs: Sequence[Output], is_show: bool = False
    ) -> AsyncIterator[Session]:
        """Internal: for commands that play the link, in place of iterating over it."""
        async with AsyncExitStack() as stack:
            source = await stack.enter_async_context(self._source)
            log = LogWriter(Path(self._log), source.name) if self._log else None
            yield Session(
                source, stack.enter_context(closing(log)) if log else None, outputs, is_show
            )

    async def _follow(self) -> AsyncGenerator[LiveFrame, None]:
        queue, stop = _Queue(), Event()
        async with self.session([queue]) as session:
            task = asyncio.create_task(session.run(self._seconds, stop))
            try:
                while queue.frames or not task.done():
                    if queue.frames:
                        yield queue.frames.popleft()
                    else:
                        await asyncio.wait([task], timeout=_POLL_S)
            finally:
                stop.set()
                await task


connect = Connection
