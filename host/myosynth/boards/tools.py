"""Running esptool and mpremote, whose Python interfaces are not stable, as commands."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence


def run_tool(
    name: str,
    arguments: Sequence[str],
    timeout_s: float,
    on_line: Callable[[str], None] = lambda _: None,
    folder: str | None = None,
) -> tuple[bool, str]:
    """Whether it succeeded, and all that it printed."""
    with subprocess.Popen(
        [sys.executable, "-P", "-u", "-m", name, *arguments],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {"NO_COLOR": "1", "COLUMNS": "200", "PYTHONUTF8": "1"},
    ) as process:
        deadline = threading.Timer(timeout_s, process.kill)  # mpremote can wait for ever
        deadline.start()
        lines = []
        try:
            for line in process.stdout or ():
                lines.append(line)
                on_line(line)
            process.wait()
        finally:
            deadline.cancel()
            process.kill()
    return process.returncode == 0, "".join(lines)


def last_line(output: str) -> str:
    return next(
        (line.strip() for line in reversed(output.splitlines()) if line.strip()), "no answer"
    )
