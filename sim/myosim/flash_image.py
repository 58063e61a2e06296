"""What goes on a board's flash."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path

import myocore
from myocore.documents import Document

FIRMWARE_ROOT = Path(myocore.__file__).resolve().parent.parent


def firmware_sources(role: str) -> dict[str, Path]:
    """A role's source files, by their path on the board."""
    sources = {"main.py": FIRMWARE_ROOT / f"esp32_{role}" / "main.py"}
    for package in ("myocore", "myoboard"):
        for path in sorted((FIRMWARE_ROOT / package).glob("*.py")):
            sources[f"{package}/{path.name}"] = path
    return sources


def write_flash(flash: Path, role: str, documents: Mapping[str, Document]) -> None:
    for name, source in firmware_sources(role).items():
        (flash / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, flash / name)
    for name, document in documents.items():
        (flash / name).write_text(json.dumps(document), encoding="utf-8")
