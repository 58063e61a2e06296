"""The wheel carries everything that `myosynth sim` needs."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from support import REPOSITORY


def test_the_wheel_simulates_away_from_the_checkout(tmp_path):
    [wheel] = WheelBuilder(str(REPOSITORY)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall("site")
    # Without site, Python cannot see the editable checkout, only the wheel and the libraries.
    libraries = [path for path in sys.path if path.endswith("-packages")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), *libraries])}
    subprocess.run(
        [sys.executable, "-S", "-m", "myosynth", "sim", "--seconds", "2"],
        env=environment,
        check=True,
    )
    assert float(Path("out/outputs.csv").read_text().splitlines()[-20].split(",")[1]) > 1
