"""Whether a board holds the rig's key."""

import json
from contextlib import suppress

from myocore.advertising import marker
from myocore.documents import Document
from myocore.settings import FORMAT, SETTINGS_FILE
from myosynth.boards.prompt import read_file


def stored_key(port: str, patience_s: float | None = None) -> str | None:
    """From any release's settings, which restarts the board. None if it has no usable ones."""
    with suppress(ValueError):
        match json.loads(read_file(port, SETTINGS_FILE, patience_s)):
            case {"format": name, "key": str(key)} if name == FORMAT:
                return key
    return None


def has_marker_of(key: str, status: Document) -> bool:
    """A board's marker is on the air anyway, so comparing it gives nothing away."""
    expected = marker({"key": key, "name": status["settings"]["name"]}, status["role"])
    return bool(status["marker"] == expected.hex())
