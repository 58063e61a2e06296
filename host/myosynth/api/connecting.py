import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event

from myocore.frames import BAD_CONTACT, BAND_NAMES, NO_MOTION, Frame
from myocore.sound import Sound
from myosynth.api import Name, as_path
from myosynth.common.errors import UserError
from myosynth.logs.writer import LogWriter
from myosynth.outputs.base import Output, gesture_name, pose_deg
from myosynth.rig import load_rig
from myosynth.stage.session import Session
from myosynth.stage.source import Source, opened_source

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
    battery_mv: int = 0  # 0 if it is not measured


class _Queue(Output):
    def __init__(self) -> None:
        self.frames: deque[LiveFrame] = deque(maxlen=_QUEUE_FRAMES)

    def play(self, sound: Sound, time_s: float) -> None:
        pass

    def release(self) -> None:
        pass

    def move(self, frame: Frame, time_s: float) -> None:
        motion = (*pose_deg(frame), frame.heading_cdeg / 100, frame.speed_dps, frame.hit_percent)
        health = (bool(frame.flags & BAD_CONTACT), not frame.flags & NO_MOTION, frame.battery_mv)
        band, efforts = BAND_NAMES[frame.band], tuple(frame.efforts_percent)
        self.frames.append(LiveFrame(time_s, band, gesture_name(frame), *motion, efforts, *health))


class Connection(AsyncIterator[LiveFrame]):
    """Both bands' frames, as the master relays them. It links when the first is asked for.

    With port, they come over its USB cable.
    With sim, a simulated rig plays the scenario once, or else stands at rest.
    """

    def __init__(
        self,
        *,
        port: str | None = None,
        sim: bool = False,
        scenario: Name | None = None,
        faults: Sequence[str] = (),
        speed: float = 1.0,
        seconds: float | None = None,
        log: Name | None = None,
        rig: Name | None = None,
    ) -> None:
        self._stop = Event()
        self._queue = _Queue()
        self._task: asyncio.Task[None] | None = None
        if not 0.1 <= speed <= 100:
            raise UserError(f"the speed cannot be {speed}. Give 0.1 to 100.")
        self.rig = load_rig(as_path(rig))
        faults = [faults] if isinstance(faults, str) else faults
        source = partial(
            opened_source, self.rig, sim, str(scenario or ""), faults, speed, port and str(port)
        )
        # Internal: for commands that play the link, in place of iterating over it.
        self.session = partial(_session, source, as_path(log))
        self._seconds = seconds

    async def __anext__(self) -> LiveFrame:
        frames = self._queue.frames
        if not self._task:
            session = self.session([self._queue])
            self._task = asyncio.create_task(_run(session, self._seconds, self._stop))
        while not (frames or self._task.done()):
            await asyncio.wait([self._task], timeout=_POLL_S)
        if frames:
            return frames.popleft()
        await self._task
        raise StopAsyncIteration

    async def aclose(self) -> None:
        """End the link, and wait until it has ended."""
        self._stop.set()
        if self._task:
            await self._task

    def __del__(self) -> None:
        """After a `break`. The task knows nothing of this object, so it cannot keep it alive."""
        self._stop.set()


@asynccontextmanager
async def _session(
    opened: Callable[[], AbstractAsyncContextManager[Source]],
    log: Path | None,
    outputs: Sequence[Output],
    is_show: bool = False,
) -> AsyncIterator[Session]:
    async with opened() as source:
        with closing(LogWriter(log, source.name)) if log else nullcontext() as writer:
            yield Session(source, writer, outputs, is_show)


async def _run(
    opened: AbstractAsyncContextManager[Session], seconds: float | None, stop: Event
) -> None:
    async with opened as session:
        await session.run(seconds, stop)


connect = Connection
