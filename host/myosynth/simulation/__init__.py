"""Running the firmware in myosim."""

from functools import partial

from myosynth import moved

__getattr__ = partial(moved.old_name, __name__)
