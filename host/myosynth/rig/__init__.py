"""rig.toml."""

from myosynth.rig import rig_file
from myosynth.rig.rig_file import DEFAULT_PATH, Rig, create_rig, load_rig

__all__ = ["DEFAULT_PATH", "Rig", "create_rig", "load_rig"]


def __getattr__(name: str) -> object:
    """Release 0.1 had a module of this name, which is now `rig_file`."""
    return getattr(rig_file, name)
