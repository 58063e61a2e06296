"""`import myosynth`: the manual's examples, errors, and the module paths of release 0.1."""

import asyncio
import importlib
import re
import shlex
import subprocess
import sys
from contextlib import aclosing
from pathlib import Path

import numpy as np
import pytest

import myosynth as api
from myosim.flash_image import firmware_sources
from support import FIXTURES, REPOSITORY, myosynth, read_csv, read_wav, synthetic_columns


def manual(page):
    return (REPOSITORY / "docs" / page).read_text(encoding="utf-8")


def test_the_manual_s_examples_run_and_agree_with_the_commands():
    blocks = re.findall(r"```(sh|python)\n(.*?)```", manual("python.md"), re.DOTALL)
    names = {}
    for language, source in blocks:
        myosynth(*shlex.split(source)[1:]) if language == "sh" else exec(source, names)
    assert [name for name in api.__all__ if name not in manual("python.md")] == []

    lesson, model, run = names["lesson"], names["model"], names["run"]
    assert (lesson.rate_hz, list(lesson.signals)) == (1000, ["flexor", "extensor"])
    assert model.accuracy > 0.9 and model.gestures == ["rest", "fist", "flexion", "extension"]
    changes = api.load_gestures("model.json").classify("lesson.csv")
    assert len(changes) >= 17 and changes == model.classify(lesson)
    assert run.outputs["pitch_volts"] == pytest.approx(
        read_csv("out/outputs.csv")["pitch_volts"], abs=1e-4
    )
    assert run.audio == pytest.approx(read_wav("out/performance.wav")[1], abs=1e-4)
    early = [label for time_s, label in changes if time_s < 2.9]
    assert [label for _, _, label in run.gestures][: len(early)] == early


def test_a_model_trains_on_arrays_and_a_talker_is_simulated_in_memory():
    columns = synthetic_columns(["fist"] * 3)
    time_s, labels = columns.pop("time_s"), columns.pop("label")
    model = api.train_gestures([api.Recording("mine", time_s, columns, labels=labels)])
    assert model.gestures == ["rest", "fist"] and "fist" in model.report
    run = api.simulate("eeg", seconds=2)
    assert [each[1:] for each in run.gestures] == [("eeg", "alpha")]
    assert np.abs(run.audio).max() > 0.1 and not list(Path().iterdir())


def test_connect_gives_both_bands_frames_keeps_a_log_and_ends_when_asked():
    Path("s.toml").write_text("step = [{seconds = 30, right.tilt_deg = 30}]")

    async def listen():
        frames = []
        async with aclosing(
            api.connect(sim=True, scenario="s.toml", speed=5, log="l.jsonl")
        ) as live:
            async for frame in live:
                frames.append(frame)
                if frame.time_s > 0.5:
                    break
        assert asyncio.all_tasks() == {asyncio.current_task()}
        return frames

    frames = asyncio.run(listen())
    tilts_deg = {frame.band: frame.tilt_deg for frame in frames}
    assert tilts_deg == pytest.approx({"left": 0, "right": 30}, abs=1)
    assert len(frames) == pytest.approx(117, abs=6)
    assert '"type":"end"' in Path("l.jsonl").read_text().splitlines()[-1]


@pytest.mark.parametrize("lingers", [True, False], ids=["in a notebook", "in a script"])
def test_a_plain_break_ends_the_link_and_the_log_quietly(lingers, caplog):
    async def listen():
        async for _ in api.connect(sim=True, speed=5, log="l.jsonl"):
            break
        if lingers:
            await asyncio.wait(asyncio.all_tasks() - {asyncio.current_task()}, timeout=60)

    asyncio.run(listen())
    assert '"type":"end"' in Path("l.jsonl").read_text().splitlines()[-1]
    assert not caplog.records


def mine(time_s, values, **more):
    return api.Recording("mine", time_s, {"A": values}, **more)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: api.read("absent.csv"), "absent.csv"),
        (lambda: api.read("absent.csv", time_unit="h"), "s, ms, us"),
        (lambda: api.train_gestures([]), "no recording"),
        (lambda: api.train_gestures(mine([0, 1], [1, np.nan])), "NaN"),
        (lambda: api.train_gestures(mine([0, 1], [1, 2], labels=["rest"])), "as many"),
        (lambda: api.train_gestures(mine([0, 1], [1, 2]), channels="A"), "no labels"),
        (lambda: api.simulate(mine([0, 1], [1, 2])), "left="),
        (lambda: api.connect(sim=True, speed=0), "0.1 to 100"),
        (lambda: api.simulate(engine="pypy"), "cpython, micropython"),
        (lambda: api.simulate(model=FIXTURES / "rig-v1.toml"), "not a usable"),
        (lambda: asyncio.run(anext(api.connect(speed=2))), "simulated rig"),
    ],
)
def test_a_mistake_is_an_exception(call, words):
    with pytest.raises(api.UserError, match=words):
        call()


def test_failing_firmware_is_an_exception_now_or_when_checked():
    with pytest.raises(api.SimulatorError, match="master board's firmware failed"):
        api.simulate(seconds=0.6, faults=["crash:master@0.5"])
    run = api.simulate(seconds=0.6, faults="crash:left@0.5", check=False)
    with pytest.raises(api.SimulatorError, match="left"):
        run.check()


def test_importing_loads_no_library():
    source = "import sys; old = set(sys.modules); import myosynth; print(*set(sys.modules) - old)"
    loaded = subprocess.run(
        [sys.executable, "-c", source], capture_output=True, text=True, check=True
    )
    packages = {name.split(".")[0] for name in loaded.stdout.split()}
    assert packages - sys.stdlib_module_names == {"myosynth", "myocore"}


def test_every_module_path_of_release_0_1_imports_and_those_that_moved_warn(recwarn):
    for path in (FIXTURES / "modules-0.1.txt").read_text().split():
        recwarn.clear()
        module = importlib.import_module(path)
        said = [str(each.message) for each in recwarn if each.category is DeprecationWarning]
        assert (f"{path} has moved to {module.__name__}" in said) == (module.__name__ != path), path

    from myosynth.errors import UserError

    from myosynth.rig import MasterSection, Rig
    from myosynth.simulation import perform

    assert UserError is api.UserError and isinstance(Rig().master, MasterSection)
    assert perform.__module__ == "myosynth.simulation.performance"
    with pytest.raises(ImportError):
        importlib.import_module("myosynth.reading.absent")


@pytest.mark.parametrize(
    ("module", "words"), [("clips", "Usage"), ("outputs.reference", "### MIDI")]
)
def test_the_documented_python_m_commands_run(module, words):
    done = subprocess.run(
        [sys.executable, "-m", f"myosynth.{module}"], capture_output=True, text=True
    )
    assert words in done.stdout + done.stderr


def test_the_architecture_page_says_which_board_gets_which_module():
    rows = re.findall(r"^\| ([\w, ]+) \| ((?:`\w+`(?:, )?)+) \|$", manual("architecture.md"), re.M)
    for role, name in (
        ("left", "bands"),
        ("master", "master"),
        ("eeg", "eeg"),
        ("throat", "throat"),
    ):
        listed = " ".join(
            modules for boards, modules in rows if name in boards.lower() or boards == "All"
        )
        needed = {Path(path).stem for path in firmware_sources(role) if path.startswith("myocore/")}
        assert set(re.findall(r"\w+", listed)) == needed - {"__init__"}
