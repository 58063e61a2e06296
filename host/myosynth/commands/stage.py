import asyncio
import webbrowser
from contextlib import AsyncExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from myosynth.commands.live_options import (
    FaultOption,
    LslOption,
    MidiOption,
    OscOption,
    SecondsOption,
    SimOption,
)
from myosynth.commands.options import RigOption
from myosynth.common.messages import tell


def stage(
    sim: SimOption = False,
    scenario: Annotated[
        str | None, typer.Option(help="With --sim: watch this scenario, in place of playing.")
    ] = None,
    fault: FaultOption = None,
    log: Annotated[Path | None, typer.Option(metavar="FILE", help="Log to this new file.")] = None,
    midi: MidiOption = None,
    osc: OscOption = None,
    lsl: LslOption = False,
    host: Annotated[
        str, typer.Option(help="Where the page listens. Whoever reaches it can mute the rig.")
    ] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Default: 8440, or any if that is taken.")
    ] = None,
    browse: Annotated[bool, typer.Option("--open", help="Open the page in a browser.")] = False,
    seconds: SecondsOption = None,
    rig: RigOption = None,
) -> None:
    """Serve the live stage page, and play MIDI, OSC and LSL."""
    from myosynth.common.stopping import stop_requests
    from myosynth.logs.writer import LogWriter
    from myosynth.outputs.choice import opened
    from myosynth.rig import load_rig
    from myosynth.stage.meter import metered, print_totals
    from myosynth.stage.server import serving
    from myosynth.stage.session import Session
    from myosynth.stage.source import opened_source

    described = load_rig(rig)

    async def show() -> Session:
        async with AsyncExitStack() as stack:
            outputs = stack.enter_context(opened(described, midi, osc, lsl))
            source = await stack.enter_async_context(
                opened_source(described, sim, scenario, fault or ())
            )
            writer = stack.enter_context(closing(LogWriter(log, source.name))) if log else None
            session = Session(source, writer, outputs, is_show=True)
            address = await stack.enter_async_context(serving(session, host, port))
            print(address, flush=True)
            tell("Open that address in a browser. Ctrl-C stops.")
            if browse:
                await asyncio.to_thread(webbrowser.open, address)
            async with metered(session):
                await session.run(seconds, stop)
        return session

    with stop_requests() as stop:
        print_totals(asyncio.run(show()))
