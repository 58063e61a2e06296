"""Each band's rate, loss and jitter on the terminal."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from rich.live import Live
from rich.text import Text

from myocore.frames import BAND_NAMES
from myosynth.common.messages import console, tell
from myosynth.stage.session import Session

_REFRESH_S = 0.5
_REFRESHES_PER_LINE = 10  # where standard error is a file


def _line(session: Session) -> str:
    parts = [f"{session.time_s:7.1f} s"]
    for side in BAND_NAMES:
        recent, lost = session.recent(side), session.health.bands[side].lost
        parts.append(
            f"{side} {recent.rate_hz:3.0f} Hz, {lost} lost, jitter {recent.jitter_ms:.1f} ms"
            + session.health.battery_note(side)
            if recent.frames
            else f"{side} NOT HEARD"
        )
    return " | ".join(parts)


@asynccontextmanager
async def metered(session: Session) -> AsyncIterator[None]:
    async def show(live: Live) -> None:
        while True:
            for _ in range(_REFRESHES_PER_LINE):
                await asyncio.sleep(_REFRESH_S)
                live.update(Text(_line(session) if session.settings else ""), refresh=True)
            if session.settings and not console.is_terminal:
                tell(_line(session))

    with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:
        task = asyncio.create_task(show(live))
        try:
            yield
        finally:
            task.cancel()


def print_totals(session: Session) -> None:
    for side, tally in session.health.bands.items():
        print(f"{side}: {tally}{session.health.battery_note(side)}")
    if session.health.undecoded:
        print(f"undecoded: {session.health.undecoded} frames")
    if session.log and session.log.is_begun:
        print(f"Log: {session.log.path}")
