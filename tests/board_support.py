"""Virtual boards and loopback servers, each running in a thread for the length of a test."""

import threading
import time
from contextlib import contextmanager
from pathlib import Path

from myocore.settings import SETTINGS_FILE
from myosim.flash_image import write_flash
from myosynth.rig import Rig
from myosynth.simulation.virtual_board import VirtualBoard


@contextmanager
def virtual_board(folder="board", role=None, rig=None, speed=2):
    """Blank, or with a role's sources already on its flash."""
    Path(folder).mkdir(exist_ok=True)
    if role:
        write_flash(Path(folder), role, {SETTINGS_FILE: (rig or Rig()).settings(role)})
    with VirtualBoard(Path(folder), speed) as board:
        server = threading.Thread(target=board.serve)
        server.start()
        try:
            yield board
        finally:
            board.is_stopping = True
            server.join()


@contextmanager
def serving(server):
    with server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def wait_until(condition):
    give_up_at = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < give_up_at
        time.sleep(0.01)


def files_of(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }
