"""rig.toml."""

from functools import partial

from myosynth import moved
from myosynth.rig.rig_file import DEFAULT_PATH, Rig, create_rig, fresh_key, load_rig

__all__ = ["DEFAULT_PATH", "Rig", "create_rig", "fresh_key", "load_rig"]
__getattr__ = partial(moved.old_name, __name__)
