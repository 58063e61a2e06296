"""The operating-system process behind a powered board."""

import contextlib
import json
import subprocess
import threading
from pathlib import Path

from myosim.board.port import MARK, Message
from myosim.errors import SimulatorError

HUNG_AFTER_S = 20
_MARK = MARK.encode()


class BoardProcess:
    def __init__(self, name: str, command: list[str], flash: Path) -> None:
        self._name = name
        self._process = subprocess.Popen(
            command,
            cwd=flash,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            # Ctrl-C is for the simulator, not for the firmware. Windows has no sessions, and sends
            # it to every process on a console, so there a board gets a hidden console of its own.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        assert self._process.stdin and self._process.stdout
        self._input = self._process.stdin
        self._output = self._process.stdout
        self._waited_s: int | None = None
        self._ended = threading.Event()
        threading.Thread(target=self._end_if_hung, daemon=True).start()

    def send(self, message: Message) -> None:
        with contextlib.suppress(OSError):  # receive says why the process has gone
            data = json.dumps(message).encode()
            self._input.write(b"%08d%s" % (len(data), data))
            self._input.flush()

    def receive(self) -> list[Message]:
        self._waited_s = 0
        stray = b""
        while line := self._output.readline():
            before, mark, payload = line.partition(_MARK)
            stray += before
            if mark:
                self._waited_s = None
                messages: list[Message] = json.loads(payload.decode())
                return [["serial", stray.hex()], *messages] if stray else messages
        if self._waited_s >= HUNG_AFTER_S:
            raise SimulatorError(
                f"the {self._name} board is in a loop that neither sleeps nor reads the clock, "
                "so virtual time cannot pass. Add a sleep to it."
            )
        raise SimulatorError(
            f"the {self._name} board's interpreter stopped:\n{stray.decode(errors='replace')}"
        )

    def end(self) -> None:
        self._ended.set()
        self._process.kill()
        self._process.wait()
        self._output.close()
        with contextlib.suppress(OSError):
            self._input.close()

    def _end_if_hung(self) -> None:
        while not self._ended.wait(1):
            if (waited_s := self._waited_s) is not None:
                self._waited_s = waited_s + 1
                if waited_s + 1 >= HUNG_AFTER_S:
                    self._process.kill()
