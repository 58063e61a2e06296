"""The commands that simulate, deploy, record, log and listen to the EEG and throat boards."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from board_support import files_of, virtual_board, wait_until
from myocore.clip import clip_path
from myosim.flash_image import write_flash
from myosynth.rig import Rig
from myosynth.speech.speech_files import SIMULATED_WORDS, speech_files
from support import FIXTURES, myosynth, read_csv, read_wav

FAST = ("--speed", 20)


def labels(rows, column="label"):
    return [row[column] for row in rows if row[column]]


def records(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


@pytest.mark.parametrize(("role", "found"), [("eeg", ["alpha", "alpha"]), ("throat", ["yes"])])
def test_the_built_in_scenarios_give_the_same_results_on_both_engines(role, found, micropython):
    for engine in ("cpython", "micropython"):
        myosynth("sim", role, "--seconds", 2.7, "--engine", engine, "--out", engine)
    first, second = files_of("cpython"), files_of("micropython")
    assert {name for name in first if first[name] != second[name]} == {
        "report.html",  # these two name the engine
        "summary.json",
    }
    assert read_csv("cpython/findings.csv")["label"].ravel().tolist() == found
    assert np.abs(read_wav("cpython/performance.wav")[1]).max() > 0.5
    assert b"data:audio/wav" in first["report.html"]


def test_words_are_recorded_trained_and_then_known_to_a_board_and_to_listen(monkeypatch):
    monkeypatch.setattr("myosynth.speech.clips.clip_from_phrase", lambda *_: b"")  # needs espeak-ng
    prompts = ("--labels", "go,stop", "--repeats", 3, "--hold", 1.4, "--rest", 0.5)
    myosynth("record", "throat", "--sim", *FAST, *prompts, "--out", "s.csv")
    assert len(set(read_csv("s.csv")["trial"]) - {-1}) == 6
    trained = myosynth("train", "words", "s.csv", "--recipe", "board", "--out", "w.json")
    assert "deploy throat --model w.json" in trained.err
    assert json.loads(Path("w.json").read_text())["counts_per_unit"] is None
    assert set(speech_files(Rig(), "throat", Path("w.json"))) == {
        "words.json",
        clip_path("go"),
        clip_path("stop"),
    }
    heard = myosynth("listen", "w.json", "--sim", *FAST, "--seconds", 6, "--no-speak").rows()
    assert set(labels(heard)) == {"go", "stop"}


def test_listen_prints_the_boards_own_words_and_record_keeps_its_button_over_serial(micropython):
    write_flash(Path("board"), "throat", speech_files(Rig(), "throat", SIMULATED_WORDS))
    with virtual_board(role="throat", speed=4) as board:
        heard = myosynth("listen", "--port", board.url, "--seconds", 5, "--no-speak").rows()
        board.wearer.presses.append(("talk", 0, np.inf))
        myosynth("record", "--port", board.url, "--seconds", 0.3, "--out", "held.csv")
    assert read_csv("held.csv")["button"][-1] == 1
    assert len(set(labels(heard)) - {"unknown"}) >= 2


def test_a_log_over_ble_holds_the_samples_that_gave_its_findings():
    myosynth("log", "throat", "--sim", *FAST, "--seconds", 5.5, "--out", "t.jsonl")
    found = [each["label"] for each in records("t.jsonl") if each.get("type") == "finding"]
    assert found[:2] == ["yes", "no"]
    assert labels(myosynth("export", "t.jsonl").rows(), "found") == found
    myosynth("export", "t.jsonl", "--out", "t.csv")
    assert labels(myosynth("classify", SIMULATED_WORDS, "t.csv").rows())[:2] == found[:2]


def test_a_log_over_serial_goes_on_after_the_board_restarts(micropython):
    with virtual_board(role="eeg", speed=4) as board:

        def restart():
            """In one errand, so that no request arrives, and is lost, while the board is down."""
            board.world.run_until(board.world.now_s + 0.1)
            board.board.tell("bug", "crash")
            board.world.run_until(board.world.now_s + 0.9)

        def restart_once_streaming(data):
            if b"~DH" in data:  # the start of a finding's line
                board.board.serial_listeners.remove(restart_once_streaming)
                board.errands.put(restart)

        wait_until(lambda: board.world.now_s > 4)  # so that its sample numbers plainly go back
        board.errands.put(lambda: board.board.serial_listeners.append(restart_once_streaming))
        result = myosynth("log", "--port", board.url, "--seconds", 5, "--out", "e.jsonl")
    header, *logged = records("e.jsonl")
    assert header["source"] == "serial"
    assert "restarted" in result.err
    kinds = [each["type"] for each in logged]
    assert "finding" in kinds[kinds.index("lost") :]
    assert np.all(np.diff([each["time_s"] for each in logged if each["type"] == "samples"]) > 0)


def test_a_version_1_log_is_read_despite_damage_and_is_not_taken_for_a_performance():
    shutil.copy(FIXTURES / "eeg-log-v1.jsonl", "e.jsonl")
    with Path("e.jsonl").open("a") as log:
        log.write('{"type":"samples","time_s":9,"host_s":1,"raw":"00"}\n')
    result = myosynth("report", "e.jsonl")
    assert "Found: alpha (1)" in result.out
    assert "skipped 1" in result.err
    assert "myosynth export" in myosynth("replay", "e.jsonl", expect=1).err
    assert "as CSV" in myosynth("export", "e.jsonl", "--format", "midi", expect=1).err
