"""A board's key changes only by consent, and `doctor` knows a stranger's board."""

import io
import json
from pathlib import Path

import pytest

from board_support import files_of, serving, virtual_board, wait_until
from myocore.settings import SETTINGS_FILE
from myosim.flash_image import write_flash
from myosynth.boards.diagnosis import about_sampling
from myosynth.rig import Rig, load_rig
from rom_loader import RomLoader, esp32_image
from support import myosynth

KEY = "the key that is on the board"
OTHER = 'key = "the key of another rig"'


class Terminal(io.StringIO):
    def isatty(self):
        return True


def findings(board, expect=0):
    result = myosynth("doctor", "--json", "--port", board.url, expect=expect)
    assert KEY not in result.out + result.err
    return {each["check"]: each for each in json.loads(result.out)["findings"]}


@pytest.mark.parametrize(
    ("board_key", "rig_file", "stdin", "cause"),
    [
        (KEY, None, io.StringIO("y\n"), "no rig.toml here"),
        (KEY, OTHER, Terminal("n\n"), "has another key"),
        (KEY, 'key = ""', io.StringIO(), "has a key"),
        ("", OTHER, io.StringIO(), "has no key"),
    ],
)
def test_deploy_leaves_another_rigs_board_playing(board_key, rig_file, stdin, cause, monkeypatch):
    monkeypatch.setattr("sys.stdin", stdin)
    if rig_file:
        Path("rig.toml").write_text(rig_file)
    with virtual_board(role="master", rig=Rig(key=board_key)) as board:
        before = files_of("board")
        refusal = myosynth("deploy", "master", "--port", board.url, expect=1).err
        key = findings(board, expect=int(rig_file == OTHER))["key"]
    assert cause in refusal and "--yes" in refusal and KEY not in refusal
    assert key["result"] == "not the rig's"
    assert files_of("board") == before and Path("rig.toml").exists() == bool(rig_file)


def test_deploy_changes_a_key_once_the_user_agrees_and_then_asks_no_more(monkeypatch):
    monkeypatch.setattr("sys.stdin", Terminal("y\n"))
    with virtual_board(role="eeg", rig=Rig(key=KEY), speed=4) as board:
        assert "Change its key?" in myosynth("deploy", "eeg", "--port", board.url).err
        assert "key" not in myosynth("deploy", "eeg", "--port", board.url).err
    assert json.loads(Path("board", SETTINGS_FILE).read_text())["key"] == load_rig(None).key


def test_agreeing_to_erase_is_not_agreeing_to_another_key(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    monkeypatch.setattr("myosynth.commands.boards._NEW_BOARD_S", 60)  # for a busy computer
    Path("image.bin").write_bytes(esp32_image())
    with (
        virtual_board(role="master", rig=Rig(key=KEY)) as board,
        serving(RomLoader(board_url=board.url)) as rom,
    ):
        result = myosynth("flash", "master", "--port", rom.url, "--image", "image.bin", expect=1)
    assert "--yes" in result.err and set(rom.flash) == {0x55}


def test_doctor_reads_the_key_of_a_board_that_does_not_name_its_rig():
    write_flash(Path("board"), "master", {SETTINGS_FILE: Rig(key=KEY).settings("master")})
    source = Path("board/myoboard/host_link.py")
    source.write_text(source.read_text().replace(" marker=", " unknown_to_doctor="))
    with virtual_board() as board:
        Path("rig.toml").write_text(OTHER)
        assert findings(board, expect=1)["key"]["verdict"] == "problem"
        Path("rig.toml").write_text(f'key = "{KEY}"\nname = "renamed"')
        found = findings(board)
    assert (found["key"]["verdict"], found["name"]["verdict"]) == ("ok", "warning")


def test_doctor_shows_the_uptime_across_the_clocks_wrap_and_the_last_reset():
    Path("rig.toml").write_text(f'key = "{KEY}"')
    with virtual_board(role="master", rig=Rig(key=KEY), speed=4) as board:
        wait_until(lambda: board.world.now_s > 7)  # every simulated clock has wrapped by now
        found = findings(board)
        _, _, minutes, _, seconds, _ = found["uptime"]["result"].split()
        assert 6 <= 60 * int(minutes) + int(seconds) <= board.world.now_s
        assert "brown-out" in found["last reset"]["result"]
        assert (found["key"]["result"], board.board.boots) == ("the rig's", 1)
        board.errands.put(lambda: board.board.tell("bug", "hang"))
        wait_until(lambda: board.board.boots == 2)
        assert findings(board)["last reset"]["result"] == "the watchdog"


@pytest.mark.parametrize(("late_us", "verdicts"), [(None, []), (4000, ["ok"]), (4001, ["warning"])])
def test_doctor_warns_of_late_samples(late_us, verdicts):
    before = {"time_ms": 0, "samples": 0, "missed_ticks": 0, "rate_hz": 1000}
    after = before | {"time_ms": 2000, "samples": 2000}
    found = about_sampling(before, after | ({"worst_late_us": late_us} if late_us else {}))
    assert [each.verdict for each in found if each.check == "sample lateness"] == verdicts
