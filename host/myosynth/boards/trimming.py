"""A role's sources, less what its board would keep in its heap for nothing.

Every name costs a board memory, used or not. So whole-number constants are written into the
modules that import them, parameters share a few names, and top-level names that only types,
decorators or other roles use are left out. Functions keep their names and lines, for tracebacks.
"""

import ast
import importlib
from collections.abc import Iterator, Mapping
from functools import cache
from threading import Lock

from myosim.flash_image import firmware_sources

_KNOWN_TO_THE_COMPILER = ("const", "micropython")
_PARSING = Lock()  # CPython 3.11 cannot parse in two threads at once


class _Module:
    def __init__(self, path: str, text: str) -> None:
        self.name = path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        self.lines = text.splitlines()
        self.statements = [each for each in ast.parse(text).body if not _is_for_types(each)]
        self.numbers = dict(self._numbers())
        self.definitions = {name: each for each in self.statements for name in _bound(each)}

    def _numbers(self) -> Iterator[tuple[str, int]]:
        """Its constants that are whole numbers, whether its own or imported."""
        for statement in self.statements:
            is_imported = isinstance(statement, ast.ImportFrom)
            source = getattr(statement, "module", self.name)
            for name in _bound(statement) if source.startswith("myocore.") else ():
                value = getattr(importlib.import_module(source), name, None)
                if name.isupper() and type(value) is int and (is_imported or name[0] != "_"):
                    yield name, value


def _is_for_types(statement: ast.stmt) -> bool:
    name = getattr(statement.test, "id", "") if isinstance(statement, ast.If) else ""
    return name == "TYPE_CHECKING" or _bound(statement) == ["TYPE_CHECKING"]


def _bound(statement: ast.stmt) -> list[str]:
    match statement:
        case ast.ImportFrom(names=aliases):
            return [alias.name for alias in aliases]
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            return [name]
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return [name]
    return []


def _running(node: ast.AST) -> Iterator[ast.AST]:
    """Its nodes, without annotations, which MicroPython never evaluates."""
    yield node
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield from _running(child)


def _needed(modules: Mapping[str, _Module]) -> set[tuple[str, str]]:
    """Each top-level name that running code can reach, with its module."""
    needed: set[tuple[str, str]] = set()
    attributes: set[str] = set()

    def need(module_name: str, name: str) -> None:
        module = modules.get(module_name)
        if module is None or (module_name, name) in needed or name in _KNOWN_TO_THE_COMPILER:
            return
        needed.add((module_name, name))
        statement = module.definitions.get(name)
        if isinstance(statement, ast.ImportFrom):
            need(statement.module or "", name)
        elif statement:
            run(module, statement)

    def run(module: _Module, statement: ast.stmt) -> None:
        for node in _running(statement):
            if isinstance(node, ast.Name) and node.id not in module.numbers:
                need(module.name, node.id)
            elif isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    need(node.module or "", alias.name)
            elif isinstance(node, ast.Attribute) and node.attr not in attributes:
                attributes.add(node.attr)  # of any module, for all that can be told
                for other in modules:
                    need(other, node.attr)

    for module in modules.values():
        for statement in module.statements:
            if module.name == "main" or not _bound(statement):
                run(module, statement)
    return needed


def _substitutions(
    module: _Module, statement: ast.stmt, keywords: set[str | None]
) -> Iterator[tuple[ast.Name | ast.arg, str, str]]:
    """Numbers for constants, and for parameters a few names that every function can share."""
    for part in statement.body if isinstance(statement, ast.ClassDef) else [statement]:
        parameters = part.args.args if isinstance(part, ast.FunctionDef) else []
        names = [each.arg for each in parameters if each.arg not in keywords]
        for node in _running(part):
            if isinstance(node, ast.Name | ast.arg):
                name = node.id if isinstance(node, ast.Name) else node.arg
                if name in names:
                    yield node, name, f"_{names.index(name)}"
                elif name in module.numbers and isinstance(getattr(node, "ctx", None), ast.Load):
                    yield node, name, f"({module.numbers[name]})"


def _text(module: _Module, needed: set[tuple[str, str]], keywords: set[str | None]) -> str:
    lines = [""] * len(module.lines)
    for statement in module.statements:
        kept = [name for name in _bound(statement) if (module.name, name) in needed]
        if isinstance(statement, ast.ImportFrom):
            if kept:
                lines[statement.lineno - 1] = f"from {statement.module} import {', '.join(kept)}"
        elif kept or not _bound(statement):
            first = min(
                each.lineno for each in [statement, *getattr(statement, "decorator_list", ())]
            )
            lines[first - 1 : statement.end_lineno] = module.lines[first - 1 : statement.end_lineno]
            for node, old, new in sorted(
                _substitutions(module, statement, keywords), key=lambda each: -each[0].col_offset
            ):
                line = lines[node.lineno - 1].encode()  # columns count bytes
                before, after = line[: node.col_offset], line[node.col_offset :]
                assert after.startswith(old.encode())
                lines[node.lineno - 1] = before.decode() + new + after.decode()[len(old) :]
    return "\n".join(lines) + "\n"


@cache
def trimmed_sources(role: str) -> Mapping[str, str]:
    """By their path on the board, without main.py. They are for MicroPython only."""
    with _PARSING:
        modules = {
            path: _Module(path, source.read_text(encoding="utf-8"))
            for path, source in firmware_sources(role).items()
        }
    needed = _needed({module.name: module for module in modules.values()})
    keywords: set[str | None] = {"self"} | {
        node.arg
        for module in modules.values()
        for statement in module.statements
        for node in ast.walk(statement)
        if isinstance(node, ast.keyword)
    }
    del modules["main.py"]
    return {path: _text(module, needed, keywords) for path, module in modules.items()}
