"""Putting a role on a board.

main.py is moved aside first and put back last, once every file has the right hash. Both are atomic
renames, so a power cut leaves the old firmware, the new one, or a board that waits at its prompt.
"""

import hashlib
import json
import re
from base64 import b64encode
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from myocore import clip
from myocore.settings import CRASH_FILE, SETTINGS_FILE, WORDS_FILE
from myosim.flash_image import PACKAGES
from myosynth.boards.compiling import build
from myosynth.boards.prompt import SET_ASIDE, stop_firmware
from myosynth.boards.tools import last_line, run_tool
from myosynth.common.errors import UserError
from myosynth.common.messages import progress, tell
from myosynth.link.ports import UNPLUGGED
from myosynth.rig import Rig
from myosynth.speech.speech_files import speech_files

_FOLDERS = (*PACKAGES, clip.FOLDER)  # everything in these is ours to replace
_FOREIGN_MAIN = "main.old"
_BLOCK_BYTES = 4096
_COPIED = "copied"
_SPARE_BLOCKS = 8  # for the model and the calibration
_FULL = "the board's filesystem is full. Remove files with mpremote, or run `myosynth flash`."

_SURVEY = f"""
import binascii,hashlib,json,os,sys
top=os.listdir()
folders=[f for f in {_FOLDERS} if f in top]
files={{}}
ours=[f for f in {(SET_ASIDE, SETTINGS_FILE, WORDS_FILE, CRASH_FILE)} if f in top]
for p in ours+[f+'/'+n for f in folders for n in os.listdir(f)]:
 if os.stat(p)[0]&0x8000:
  h=hashlib.sha256()
  with open(p,'rb') as f:
   while b:=f.read(512):h.update(b)
  files[p]=binascii.hexlify(h.digest()).decode(),os.stat(p)[6]
foreign='{SET_ASIDE}' in top and b'myoboard' not in open('{SET_ASIDE}','rb').read(999)
v=os.statvfs('/')
print('survey',json.dumps([os.uname().machine,getattr(sys.implementation,'_mpy',0),v[0]*v[3],foreign,folders,files]))
"""


@dataclass(frozen=True)
class _Survey:
    machine: str
    mpy_tag: int
    free_bytes: int
    has_foreign_main: bool
    folders: list[str]
    files: dict[str, tuple[str, int]]  # the hash and the size

    @classmethod
    def within(cls, output: str) -> "_Survey":
        return cls(*json.loads(re.findall(r"survey (\[.*\])", output)[-1]))

    def differing(self, wanted: dict[str, Path]) -> list[str]:
        return [
            name
            for name, path in wanted.items()
            if self.files.get(name, ("", 0))[0] != hashlib.sha256(path.read_bytes()).hexdigest()
        ]


def deploy(rig: Rig, role: str, port: str, speech: Mapping[str, bytes] | None = None) -> int:
    """Returns how many files were copied. The wearer's model and calibration stay.

    So do a throat board's words and their clips, unless the speech files hold new ones.
    """
    speech = speech_files(rig, role) if speech is None else speech
    kept = (WORDS_FILE, f"{clip.FOLDER}/") if role == "throat" and not speech else ()
    was_running = stop_firmware(port)
    with TemporaryDirectory() as folder:
        survey = _Survey.within(_run(port, [_SURVEY]))
        try:
            if not survey.machine.endswith("with ESP32"):
                raise UserError(
                    f"this board is a {survey.machine}. myosynth needs a classic ESP32."
                )
            wanted = build(rig, role, survey.mpy_tag, Path(folder), speech)
            changed = survey.differing(wanted)
            _check_room(survey, [(name, wanted[name].stat().st_size) for name in changed])
        except UserError:
            if was_running:
                _restart(port)  # nothing has been touched
            raise
        scripts = [_tidying(survey, wanted, kept)]
        scripts += [code for name in changed for code in _copying(name, wanted[name].read_bytes())]
        with progress("Copying", len(changed)) as advance:
            copied = count(1)
            output = _run(
                port,
                [*scripts, _SURVEY],
                lambda line: advance(next(copied)) if line.startswith(_COPIED) else None,
            )
        if damaged := _Survey.within(output).differing(wanted):
            raise UserError(f"{damaged[0]} arrived damaged, so the board waits. {UNPLUGGED}")
    _restart(port)
    return len(changed)


def _check_room(survey: _Survey, sizes: Sequence[tuple[str, int]]) -> None:
    def blocks(size: int) -> int:
        return -(-size // _BLOCK_BYTES)

    growth = sum(blocks(size) - blocks(survey.files.get(name, ("", 0))[1]) for name, size in sizes)
    if sizes and (growth + _SPARE_BLOCKS) * _BLOCK_BYTES > survey.free_bytes:
        raise UserError(_FULL)


def _tidying(survey: _Survey, wanted: dict[str, Path], kept: tuple[str, ...]) -> str:
    """Code that makes folders and removes stale files, since a leftover .py hides its .mpy."""
    lines = ["import os"]
    if survey.has_foreign_main:
        tell(f"The board had a main.py of its own. It is kept as {_FOREIGN_MAIN}.")
        lines.append(f"os.rename({SET_ASIDE!r},{_FOREIGN_MAIN!r})")
    needed = {name.split("/")[0] for name in wanted if "/" in name}
    lines += [f"os.mkdir({name!r})" for name in sorted(needed - set(survey.folders))]
    stale = [name for name in survey.files if name not in wanted and not name.startswith(kept)]
    lines += [f"os.remove({name!r})" for name in stale]
    return "\n".join(lines)


def _copying(name: str, data: bytes) -> Iterator[str]:
    """Code that writes a file, a block at a time. It sends half the bytes of `mpremote cp`."""
    for start in range(0, len(data) or 1, _BLOCK_BYTES):
        block = b64encode(data[start : start + _BLOCK_BYTES])
        opening = "" if start else f"import binascii;f=open({name!r},'wb');"
        closing = "" if start + _BLOCK_BYTES < len(data) else f";f.close();print({_COPIED!r})"
        yield f"{opening}f.write(binascii.a2b_base64({block!r})){closing}"


def _restart(port: str) -> None:
    _run(port, [f"import os;os.rename({SET_ASIDE!r},'main.py')"], then_reset=True)


def _run(
    port: str,
    scripts: Sequence[str],
    on_line: Callable[[str], None] = lambda _: None,
    then_reset: bool = False,
) -> str:
    """Runs scripts on the board through one mpremote, and returns what they print."""
    arguments = ["connect", port, "resume"]
    with TemporaryDirectory() as folder:  # short names, since Windows limits a command's length
        for number, script in enumerate(scripts):
            Path(folder, str(number)).write_text(script, encoding="utf-8")
            arguments += ["run", str(number), "+"]
        arguments = [*arguments, "reset"] if then_reset else arguments[:-1]
        succeeded, output = run_tool("mpremote", arguments, 40 + 10 * len(scripts), on_line, folder)
    if succeeded:
        return output
    if re.search(r"ENOSPC|No space left|OSError: 28", output):
        raise UserError(_FULL)
    raise UserError(
        f"the deploy was cut off ({last_line(output)}). The board waits safely. {UNPLUGGED}"
    )
