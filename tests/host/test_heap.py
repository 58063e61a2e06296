"""What is deployed fits a board's heap, and is still the firmware."""

import ast
import builtins
import symtable
from pathlib import Path

import pytest

from board_costs import deployed, run_role
from myocore.advertising import ROLES
from myosim.flash_image import firmware_sources
from myosynth.boards.heap import heap_trouble, master_heap_bytes
from myosynth.boards.trimming import trimmed_sources
from myosynth.rig import Rig
from support import myosynth

MAPPINGS = [
    {"input": "left.sweep", "output": f"cc{number}", "range": [-9, 9], "to": [3, 90]}
    | {"armed_by": "right.fist", "curve": "late"}
    for number in range(1, 9)
]
OPTIONS = {"din_midi": True, "ble_midi": True, "original_bands": True, "playout_ms": 25}


def scenes(count, **scene):
    return {"scene": [scene | {"name": f"{number:040}"} for number in range(count)]}


@pytest.mark.parametrize(
    "table",
    [
        {"master": {"voice": True, "scale": "major"}},
        {"master": OPTIONS},
        {"master": OPTIONS | {"voice": True}},
        scenes(8, kind="notes", scale="chromatic"),
        scenes(4, kind="custom", map=MAPPINGS),
    ],
    ids=["voice", "all but the voice", "all", "scenes", "mappings"],
)
def test_the_estimate_of_a_masters_heap_is_what_is_measured(table, micropython):
    rig = Rig().overlaid(table, "")
    with deployed("master", rig) as flash:
        measured_bytes = run_role(flash, "master")["heap_bytes"]
    assert -200 < master_heap_bytes(rig.settings("master")) - measured_bytes < 2000
    assert bool(heap_trouble(rig.settings("master"))) == (measured_bytes > 88 * 1024)


@pytest.mark.parametrize("command", ["deploy", "flash"])
def test_a_master_that_cannot_fit_is_refused_before_any_board_is_touched(command):
    Path("rig.toml").write_text("master = {voice = true, din_midi = true}")
    refusal = myosynth(command, "master", "--port", "no such port", "--yes", expect=1).err
    assert "voice (14." in refusal and "din_midi (5." in refusal


def test_the_simulator_warns_of_such_a_master():
    Path("rig.toml").write_text("master = {voice = true, din_midi = true}")
    assert "more memory" in myosynth("sim", "--seconds", 0.1).err


def names_used(table):
    yield from (each.get_name() for each in table.get_symbols() if each.is_global())
    for child in table.get_children():
        yield from names_used(child)


class WithoutAnnotations(ast.NodeTransformer):
    def generic_visit(self, node):
        for field in ("annotation", "returns"):
            if getattr(node, field, None):
                setattr(node, field, ast.Constant(None))
        return super().generic_visit(node)


@pytest.mark.parametrize("role", ROLES)
def test_trimming_keeps_every_line_in_its_place_and_every_name_that_is_used(role):
    trees = {
        path.removesuffix(".py").removesuffix("/__init__").replace("/", "."): ast.parse(text)
        for path, text in trimmed_sources(role).items()
    }
    tables = {
        name: symtable.symtable(ast.unparse(WithoutAnnotations().visit(tree)), name, "exec")
        for name, tree in trees.items()
    }
    bound = {
        name: {each.get_name() for each in table.get_symbols() if each.is_local()}
        for name, table in tables.items()
    }
    for name, tree in trees.items():
        assert set(names_used(tables[name])) - bound[name] - set(dir(builtins)) <= {
            "const",
            "micropython",
        }
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module in trees:
                for alias in node.names:
                    assert (
                        alias.name in bound[node.module] or f"{node.module}.{alias.name}" in trees
                    )
            elif isinstance(node, ast.Attribute):
                for module in trees:
                    if module.endswith(f".{getattr(node.value, 'id', '')}"):
                        assert node.attr in bound[module] or node.value.id not in bound[name]
    for path, text in trimmed_sources(role).items():
        source = firmware_sources(role)[path].read_text(encoding="utf-8")
        for kept, line in zip(text.split("\n"), source.split("\n"), strict=False):
            assert "def " not in kept or kept.split("(")[0] == line.split("(")[0]
