"""A board's process on CPython. Marshal in place of JSON saves a fifth of a simulation's time."""

import contextlib
import marshal

from myosim.board.port import Message
from myosim.process import BoardProcess


class CPythonProcess(BoardProcess):
    def send(self, message: Message) -> None:
        data = marshal.dumps(message)
        with contextlib.suppress(OSError):  # receive says why the process has gone
            self._input.write(b"%08d%s" % (len(data), data))
            self._input.flush()

    def receive(self) -> list[Message]:
        """The line of JSON holds only the size of what follows it."""
        *stray, (size,) = super().receive()
        return [*stray, *marshal.loads(self._output.read(size))]
