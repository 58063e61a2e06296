"""What the tests of logs, outputs and the stage page share."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from pythonosc.dispatcher import Dispatcher
from pythonosc.osc_server import BlockingOSCUDPServer

from support import FIXTURES

LOG_V1 = FIXTURES / "log-v1.jsonl"

_PATIENCE_S = 120  # only so that a failure ends


def wait_for(is_done):
    limit_s = time.monotonic() + _PATIENCE_S
    while not is_done():
        assert time.monotonic() < limit_s
        time.sleep(0.02)


def strings_of(characters):
    """st.text would first spend seconds on a table of all Unicode."""
    return st.lists(st.sampled_from(characters)).map("".join)


def records(path, kind=None):
    lines = Path(path).read_text().split("\n")[1:-1]
    return [each for each in map(json.loads, lines) if kind in (None, each["type"])]


@contextlib.contextmanager
def started(*arguments):
    """The command in a process of its own, with recorded_midi for its MIDI ports."""
    path = os.pathsep.join(filter(None, [str(FIXTURES.parent), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"MIDO_BACKEND": "recorded_midi", "PYTHONPATH": path}
    command = [sys.executable, "-m", "myosynth", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


class OscReceiver(BlockingOSCUDPServer):
    def __init__(self):
        dispatcher = Dispatcher()
        dispatcher.set_default_handler(lambda *message: self._messages.append(message))
        super().__init__(("127.0.0.1", 0), dispatcher)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.port = self.server_address[1]
        self.timeout = 0
        self._messages = []

    def values(self, name):
        """All so far."""
        count = -1
        while count < len(self._messages):
            count = len(self._messages)
            self.handle_request()
        return [value for address, value in self._messages if address == f"/myosynth/{name}"]


def spectrum(samples, rate_hz):
    magnitudes = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), 1 << 19))
    return np.fft.rfftfreq(1 << 19, 1 / rate_hz), magnitudes / magnitudes.max()


def cents_above_c3(samples, rate_hz):
    frequencies_hz, magnitudes = spectrum(samples, rate_hz)
    return 1200 * np.log2(frequencies_hz[magnitudes.argmax()] / 440) + 2100
