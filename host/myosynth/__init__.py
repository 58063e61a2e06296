"""Muscle and brain signals into music and speech. The public names are in docs/python.md."""

import importlib

import myocore
from myosynth import moved

__version__ = myocore.RELEASE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myosim.errors import SimulatorError as SimulatorError
    from myosynth.api.connecting import Connection as Connection
    from myosynth.api.connecting import LiveFrame as LiveFrame
    from myosynth.api.connecting import connect as connect
    from myosynth.api.reading import Recording as Recording
    from myosynth.api.reading import read as read
    from myosynth.api.simulating import Simulation as Simulation
    from myosynth.api.simulating import simulate as simulate
    from myosynth.api.training import GestureModel as GestureModel
    from myosynth.api.training import load_gestures as load_gestures
    from myosynth.api.training import train_gestures as train_gestures
    from myosynth.common.errors import UserError as UserError
else:

    def __getattr__(name: str) -> object:
        """Each name is imported when it is first used, so that importing the package is instant."""
        if name not in __all__:
            raise AttributeError(f"module 'myosynth' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

    _HOMES = {
        **dict.fromkeys(["Connection", "LiveFrame", "connect"], "myosynth.api.connecting"),
        **dict.fromkeys(["Recording", "read"], "myosynth.api.reading"),
        **dict.fromkeys(["Simulation", "simulate"], "myosynth.api.simulating"),
        **dict.fromkeys(
            ["GestureModel", "load_gestures", "train_gestures"], "myosynth.api.training"
        ),
        "SimulatorError": "myosim.errors",
        "UserError": "myosynth.common.errors",
    }
    __all__ = sorted(_HOMES)

moved.install()
