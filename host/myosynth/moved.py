"""Module paths of release 0.1, which still import, with a warning."""

import importlib
import sys
import warnings
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType

# Where each one's names are now. Those of a package's modules move with it.
_MOVED = {
    **{
        name: f"common.{name}"
        for name in ["asking", "errors", "files", "messages", "stopping", "toml_files"]
    },
    **{
        name: f"recordings.{name}"
        for name in ["inspection", "quality", "reading", "reading_hints", "recording", "writing"]
    },
    **{name: f"simulation.{name}" for name in ["live_rig", "results", "scenario", "virtual_board"]},
    **{f"commands.{name}_options": "commands.options" for name in ["live", "reading", "word"]},
    "boards.ports": "link.ports",
    "boards.speech_files": "speech.speech_files",
    "capture": "boards.capture",
    "clips": "speech.clips",
    "cyton": "link.cyton",
    "link.sim_backend": "simulation.sim_backend",
    "logs.replay": "simulation.replay",
    "note_lines": "link.note_lines",
    "pin_rules": "rig.pin_rules",
    "planning": "simulation.rig_plan",
    "playback": "recordings.sensor_feed",
    "reading.job": "recordings.reading.current_file",
    "rhythms": "speech.eeg_bands",
    "sampling": "recordings.adc_counts",
    "scene_settings": "rig.scene_settings",
    "sound_card": "outputs.sound_card",
    "sources": "link.sample_source",
    "talkers": "speech",
    "talkers.log": "logs.talker_log",
    "talkers.logger": "logs.talker_logger",
    "talkers.planning": "simulation.talker_plan",
    "talkers.report": "report.performance",
    "talkers.simulation": "simulation.talk",
}

_NOW_PACKAGES = {"myosynth.rig": "rig_file", "myosynth.simulation": "performance"}


def _new_path(path: str) -> str | None:
    package, _, name = path.rpartition(".")
    if new := path.startswith("myosynth.") and _MOVED.get(path.removeprefix("myosynth.")):
        return f"myosynth.{new}"
    new_package = _new_path(package) if package else None
    return new_package and f"{new_package}.{name}"


class _Mover:
    """Python's finder and loader for them."""

    def find_spec(self, path: str, *_: object) -> ModuleSpec | None:
        new = _new_path(path)
        return ModuleSpec(path, self, origin=new) if new and find_spec(new) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        pass

    def exec_module(self, module: ModuleType) -> None:
        path, new = module.__name__, str(_new_path(module.__name__))
        sys.modules[path] = importlib.import_module(new)
        warnings.warn(f"{path} has moved to {new}", DeprecationWarning, stacklevel=2)

    def get_code(self, path: str) -> CodeType:
        """For `python -m`."""
        source = f"import runpy; runpy.run_module({_new_path(path)!r}, run_name='__main__')"
        return compile(source, path, "exec")


def old_name(package: str, name: str) -> object:
    """For the `__getattr__` of a package that has taken a module's path."""
    new = f"{package}.{_NOW_PACKAGES[package]}"
    if name.startswith("__") or find_spec(f"{package}.{name}"):
        raise AttributeError(name)
    found = getattr(importlib.import_module(new), name)
    warnings.warn(f"{package}.{name} has moved to {new}", DeprecationWarning, stacklevel=2)
    return found


def install() -> None:
    sys.meta_path.insert(0, _Mover())
