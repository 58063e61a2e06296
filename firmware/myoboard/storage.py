"""JSON files on the board's flash."""

import errno
import json
import os

from myocore.documents import Document
from myocore.settings import SETTINGS_FILE, default_settings, stored_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    Value = TypeVar("Value")


class Storage:
    def __init__(self) -> None:
        self.has_unusable_file = False

    def load(self, path: str, parse: "Callable[[object], Value]") -> "Value | None":
        """The parsed file, or None if it is absent or unusable. An unusable one is left alone."""
        try:
            with open(path) as file:
                return parse(json.load(file))
        except (OSError, ValueError) as error:
            if error.args[:1] != (errno.ENOENT,):
                print("myosynth: ignoring", path, "because", error)
                self.has_unusable_file = True
            return None

    def load_settings(self, role: str) -> Document:
        stored = self.load(SETTINGS_FILE, lambda document: stored_settings(document, role))
        return stored or default_settings(role)

    def save(self, path: str, document: Document) -> bool:
        """Replace the file at a stroke, so a power cut leaves the old or the new one."""
        try:
            with open(path + ".new", "w") as file:
                file.write(json.dumps(document))
            os.rename(path + ".new", path)
        except OSError as error:
            print("myosynth: could not save", path, "because", error)
            return False
        return True
