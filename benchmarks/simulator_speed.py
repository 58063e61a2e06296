"""How fast the simulator runs the built-in piece, and in how much memory."""

import sys
import tempfile
import time
from collections.abc import Iterator

from myosynth.rig import Rig
from myosynth.simulation.performance import perform
from myosynth.simulation.rig_plan import make_plan
from myosynth.simulation.scenario import DEFAULT_NAME, load_scenario
from table import Row, measure_command


def rows() -> Iterator[Row]:
    plan = make_plan(Rig(), load_scenario(DEFAULT_NAME), {}, {})
    started = time.perf_counter()
    perform(plan)
    speed = plan.seconds / (time.perf_counter() - started)
    yield Row("Rig on the CPython engine", "measured", speed, "x real time", at_least=5)

    with tempfile.TemporaryDirectory() as out:
        wall_s, peak_mb = measure_command([sys.executable, "-m", "myosynth", "sim", "--out", out])
    speed = plan.seconds / wall_s
    yield Row("`myosynth sim`, start to report", "measured", speed, "x real time", at_least=6)
    yield Row("`myosynth sim`, all processes", "measured", peak_mb, "MB", at_most=300)
