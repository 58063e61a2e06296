"""rig.toml."""

from myosynth.rig.rig_file import DEFAULT_PATH, Rig, create_rig, load_rig

__all__ = ["DEFAULT_PATH", "Rig", "create_rig", "load_rig"]
