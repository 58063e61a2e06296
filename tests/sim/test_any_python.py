"""What a newer Python or another system does to a board's process."""

import os
import subprocess
import sys

import pytest

from myosim.world import World
from support import add_program, said

FAILING = """
import sys
def fail(_=None):
    raise ValueError('broken')
try:
    fail()
except ValueError as error:
    sys.print_exception(error)
Timer(0).init(mode=Timer.ONE_SHOT, period=10, callback=fail)
time.sleep_ms(50)
fail()
"""


def test_a_firmware_exception_is_reported_and_leaves_the_board_at_its_prompt(engine):
    with World(engine=engine) as world:
        board = add_program(world, FAILING)
        world.run_until(1)
        board.write_serial(b"print(6 * 7)\r")
        world.run_until(1.1)
    assert [text.splitlines()[-1] for _, text in board.exceptions] == ["ValueError: broken"] * 3
    assert all('File "main.py"' in text for _, text in board.exceptions)
    assert "42" in said(board)


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_at_the_terminal_does_not_reach_a_board():
    program = """
import os, pathlib, signal
from myosim.world import World
signal.signal(signal.SIGINT, lambda *_: None)
with World() as world:
    world.add_board("board", pathlib.Path.cwd())
    world.run_until(0.5)
    os.killpg(os.getpid(), signal.SIGINT)
    world.run_until(1)
"""
    subprocess.run([sys.executable, "-c", program], start_new_session=True, check=True)


def test_on_windows_a_board_does_not_share_the_console(monkeypatch):
    no_window, flags, popen = 0x0800_0000, [], subprocess.Popen

    def start(*arguments, creationflags=0, **options):
        flags.append(creationflags)
        return popen(*arguments, **options)

    monkeypatch.setattr(subprocess, "CREATE_NO_WINDOW", no_window, raising=False)
    monkeypatch.setattr(subprocess, "Popen", start)
    with World() as world:
        add_program(world, "")
    assert flags == [no_window]
