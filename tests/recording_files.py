"""Recordings of our own making, as other tools would write them."""

import re
from pathlib import Path

import numpy as np
from hypothesis import HealthCheck, settings

from myosynth.recordings.reading import examine, read_recording
from myosynth.recordings.reading_hints import Hints
from support import myosynth

COUNTS = np.random.default_rng(1).integers(1200, 2900, (600, 2))
in_one_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def saved(content, name="input"):
    if not isinstance(content, bytes | str):
        content = "".join(f"{line}\n" for line in content)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(name)


def converted(content, *options):
    """The columns that `convert` prints, and its warnings."""
    result = myosynth("convert", content if isinstance(content, Path) else saved(content), *options)
    rows = result.rows()
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    numbers = {name: columns[name].astype(float) for name in set(columns) - {"label", "trial"}}
    return columns | numbers, result.err


def refusal(content, *options):
    return myosynth("convert", saved(content), *options, expect=1).err


def reading(content, **hints):
    """The recording, and its warnings."""
    read = examine(saved(content), Hints(**hints))
    return read.recording, "\n".join(read.warnings)


def advised(content, message, pattern):
    """The recording, read with the options that are cut from a message by a pattern."""
    myosynth("convert", saved(content), *re.search(pattern, message)[0].split(), "--out", "out.csv")
    return read_recording(Path("out.csv"))


def capture(template, count=60, start=0):
    """Lines at 250 Hz. The template has the row i, the clocks s, ms and us, and signals a and b."""
    return [
        template.format(i=i, s=i / 250, ms=91_000 + 4 * i, us=7_000_000 + 4000 * i, a=a, b=b)
        for i, (a, b) in enumerate(COUNTS[start : start + count], start)
    ]
