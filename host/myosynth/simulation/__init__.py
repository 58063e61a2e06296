"""Running the firmware in myosim."""

import importlib


def __getattr__(name: str) -> object:
    """Release 0.1 had a module of this name, which is now `performance`."""
    if name not in ("ROLES", "BandLog", "Performance", "Plan", "Wearer", "perform", "powered"):
        raise AttributeError(name)
    return getattr(importlib.import_module(f"{__name__}.performance"), name)
