"""Asking the user something while a link keeps working."""

import asyncio
import sys
import threading
from contextlib import suppress

from myosynth.common.errors import UserError
from myosynth.common.messages import console


async def ask(question: str) -> str:
    loop = asyncio.get_running_loop()
    answers: asyncio.Queue[str] = asyncio.Queue()

    def read() -> None:
        line = sys.stdin.readline()
        with suppress(RuntimeError):  # the command has ended meanwhile
            loop.call_soon_threadsafe(answers.put_nowait, line)

    console.print(f"{question}: ", end="")
    # A daemon, since Ctrl-C would wait for a pool's thread to get its line.
    threading.Thread(target=read, daemon=True).start()
    line = await answers.get()
    if not line:
        raise UserError("the input ended before the last answer. Nothing was changed.")
    return line.strip()
