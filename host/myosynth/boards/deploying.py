"""Putting a role on a board.

main.py is moved aside first and put back last, once every file has the right hash. Both are atomic
renames, so a power cut leaves the old firmware, the new one, or a board that waits at its prompt.
"""

import hashlib
import json
from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from myocore import clip
from myocore.settings import CRASH_FILE, SETTINGS_FILE, WORDS_FILE
from myosim.flash_image import PACKAGES
from myosynth.boards.compiling import build
from myosynth.boards.prompt import FULL, SET_ASIDE, Prompt, stop_firmware
from myosynth.common.errors import UserError
from myosynth.common.messages import progress, tell
from myosynth.link.ports import UNPLUGGED
from myosynth.rig import Rig
from myosynth.speech.speech_files import speech_files

_FOLDERS = (*PACKAGES, clip.FOLDER)  # everything in these is ours to replace
_FOREIGN_MAIN = "main.old"
_BLOCK_BYTES = 4096
_SPARE_BLOCKS = 8  # for the model and the calibration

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
print(json.dumps([os.uname().machine,getattr(sys.implementation,'_mpy',0),v[0]*v[3],foreign,folders,files]))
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
    def of(cls, prompt: Prompt) -> "_Survey":
        return cls(*json.loads(prompt.run(_SURVEY).splitlines()[-1]))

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
    with TemporaryDirectory() as folder, Prompt(port) as prompt:
        survey = _Survey.of(prompt)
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
                prompt.start_firmware()  # nothing has been touched
            raise
        prompt.run(_tidying(survey, wanted, kept))
        with progress("Copying", len(changed)) as advance:
            for count, name in enumerate(changed, 1):
                for code in _copying(name, wanted[name].read_bytes()):
                    prompt.run(code)
                advance(count)
        if damaged := _Survey.of(prompt).differing(wanted):
            raise UserError(f"{damaged[0]} arrived damaged, so the board waits. {UNPLUGGED}")
        prompt.start_firmware()
    return len(changed)


def _check_room(survey: _Survey, sizes: Sequence[tuple[str, int]]) -> None:
    def blocks(size: int) -> int:
        return -(-size // _BLOCK_BYTES)

    growth = sum(blocks(size) - blocks(survey.files.get(name, ("", 0))[1]) for name, size in sizes)
    if sizes and (growth + _SPARE_BLOCKS) * _BLOCK_BYTES > survey.free_bytes:
        raise UserError(FULL)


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
        closing = "" if start + _BLOCK_BYTES < len(data) else ";f.close()"
        yield f"{opening}f.write(binascii.a2b_base64({block!r})){closing}"
