"""A role's files as a particular board needs them."""

import json
import re
import subprocess
from collections.abc import Mapping
from pathlib import Path

import mpy_cross

from myocore.settings import SETTINGS_FILE
from myosim.flash_image import firmware_sources
from myosynth.boards.prompt import SET_ASIDE
from myosynth.common.errors import UserError
from myosynth.rig import Rig

_ARCHITECTURES = {2: "x64", 10: "xtensawin"}  # by their number in sys.implementation._mpy


def _mpy_cross(*arguments: str) -> str:
    done = subprocess.run(
        [mpy_cross.mpy_cross, *arguments], capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise UserError(
            f"mpy-cross failed. Correct the source, or reinstall myosynth.\n{done.stderr}"
        )
    return done.stdout


def build(
    rig: Rig, role: str, mpy_tag: int, folder: Path, speech: Mapping[str, bytes]
) -> dict[str, Path]:
    """Files by their path on the board, with main.py under the name that keeps it from running."""
    wanted = f"{mpy_tag & 0xFF}.{mpy_tag >> 8 & 3}"
    if not re.search(rf"emitting mpy v{re.escape(wanted)}\b", _mpy_cross("--version")):
        raise UserError(
            f"the board's MicroPython takes .mpy version {wanted}, which this mpy-cross does not "
            f"write. Run `myosynth flash {role}` for a release that fits."
        )
    architecture = _ARCHITECTURES.get(mpy_tag >> 10 & 15)
    files = {}
    for name, data in {SETTINGS_FILE: json.dumps(rig.settings(role)).encode(), **speech}.items():
        files[name] = folder / name.replace("/", "-")
        files[name].write_bytes(data)
    for name, source in firmware_sources(role).items():
        if name == "main.py":
            files[SET_ASIDE] = source
        elif architecture is None:  # a virtual board on a processor that mpy-cross does not know
            files[name] = source
        else:
            compiled = name.removesuffix(".py") + ".mpy"
            files[compiled] = folder / compiled.replace("/", "-")
            _mpy_cross(
                f"-march={architecture}", "-s", name, "-o", str(files[compiled]), str(source)
            )
    return files
