"""Following a virtual master over its serial port."""

import asyncio
import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np

import myosynth as package
from board_support import virtual_board, wait_until
from myocore.settings import SETTINGS_FILE
from myosim.flash_image import write_flash
from myosynth.rig import Rig
from myosynth.simulation.live_rig import add_live_board
from stage_support import records, started, wait_for
from support import myosynth

RIG = Rig(key="the cable needs no key").overlaid({"left": {"battery_pin": 39}}, "the test")


@contextmanager
def master_with_bands():
    def add_bands():
        for side in ("left", "right"):
            write_flash(Path(side), side, {SETTINGS_FILE: RIG.settings(side)})
            add_live_board(board.world, RIG, side, Path(side).resolve())

    with virtual_board(role="master", rig=RIG, speed=1) as board:
        board.errands.put(add_bands)
        wait_until(lambda: board.world.now_s > 1.5)
        yield board


def test_log_and_connect_get_every_frame():
    async def watch():
        return [frame async for frame in package.connect(port=board.url, seconds=0.5)]

    with master_with_bands() as board:
        result = myosynth("log", "--port", board.url, "--seconds", 2, "--out", "show.jsonl")
        frames = asyncio.run(watch())
    assert result.out.count(" 0 lost") == 2 and "battery" in result.out
    assert json.loads(Path("show.jsonl").read_text().split("\n")[0])["source"] == "serial"
    assert records("show.jsonl", "recap") and records("show.jsonl", "sound")
    assert {(each.band, each.battery_mv > 3900) for each in frames} == {
        ("left", True),
        ("right", False),
    }


def test_stage_goes_on_after_an_unplug_and_a_reboot_and_leaves_the_port_usable_when_killed():
    def await_link(count):
        wait_for(lambda: Path("s.jsonl").exists() and len(records("s.jsonl", "link")) >= count)

    with virtual_board(role="master", speed=1) as board:
        with started("stage", "--port", board.url, "--page-port", 0, "--log", "s.jsonl") as stage:
            with build_opener(ProxyHandler({})).open(stage.stdout.readline().strip()) as page:
                assert b"myosynth stage" in page.read()
            await_link(1)
            board.errands.put(board.unplug)
            await_link(2)
            board.errands.put(lambda: (board.board.power_off(), board.board.power_on()))
            await_link(3)
        mpremote = [sys.executable, "-m", "mpremote", "connect", board.url, "fs", "ls"]
        assert b"main.py" in subprocess.run(mpremote, capture_output=True, check=True).stdout
    assert len(records("s.jsonl", "lost")) >= 2
    times_s = [each["time_s"] for each in records("s.jsonl")]
    assert 0 <= np.diff(times_s).min() <= np.diff(times_s).max() < 60


def test_the_wrong_board_and_an_old_master_are_named():
    def refusal(*arguments):
        return myosynth(*arguments, "--port", board.url, expect=1).err

    with virtual_board("band", "left") as board:
        assert "master's --port" in refusal("log", "--out", "a.jsonl")
        assert "not the master" in refusal("stage", "--page-port", 0)
        assert "--sim" in refusal("stage", "--sim")
    write_flash(Path("old"), "master", {})
    source = Path("old/myoboard/host_link.py")
    source.write_text(source.read_text().replace("stream_version=PACKED_VERSION,", ""))
    with virtual_board("old") as board:
        assert "myosynth deploy master" in refusal("log", "--out", "a.jsonl")
    assert not Path("a.jsonl").exists()
