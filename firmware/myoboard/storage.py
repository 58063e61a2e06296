"""JSON files on the board's flash."""

import errno
import json
import os

from myocore.documents import Document
from myocore.settings import RIG, SETTINGS_FILE, overlaid

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    Value = TypeVar("Value")


class Storage:
    def __init__(self) -> None:
        self.unusable: dict[str, str] = {}  # the cause, by file

    def load(self, path: str, parse: "Callable[[object], Value]") -> "Value | None":
        def read(path: str) -> "Value":
            with open(path) as file:
                return parse(json.load(file))

        return self.attempt(path, read)

    def attempt(self, path: str, read: "Callable[[str], Value]") -> "Value | None":
        """What was read, or None if the file is absent or unusable. It is left alone."""
        try:
            return read(path)
        except (OSError, ValueError, RuntimeError, MemoryError) as error:
            if error.args[:1] != (errno.ENOENT,):
                print("myosynth: ignoring", path, "because", error)
                self.unusable[path] = str(error)
            return None

    def load_settings(self, defaults: Document) -> Document:
        stored = self.load(SETTINGS_FILE, lambda document: overlaid(defaults, document))
        settings = stored or dict(RIG, **defaults)
        if SETTINGS_FILE in self.unusable:
            # The default key is no secret, so falling back to it would let anyone in.
            settings["key"] = os.urandom(16).hex()
        return settings

    def save(self, path: str, document: Document) -> bool:
        """Replace the file at a stroke, so a power cut leaves the old or the new one."""
        try:
            with open(path + ".new", "w") as file:
                file.write(json.dumps(document))
            os.rename(path + ".new", path)
        except OSError as error:
            print("myosynth: could not save", path, "because", error)
            return False
        self.unusable.pop(path, None)
        return True

    def remove(self, path: str) -> None:
        self.unusable.pop(path, None)
        try:
            os.remove(path)
        except OSError:
            pass  # it was not there
