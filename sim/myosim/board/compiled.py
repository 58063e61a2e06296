"""Lets boards on CPython share compiled code, since compiling is most of what a boot costs.

Python's own cache goes by a file's path, and every board's flash is in a new folder.
"""

import marshal
import os
import zlib
from importlib.machinery import SourceFileLoader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def share_in(folder: str) -> None:
    flash, open_file = os.getcwd() + os.sep, open  # before the stand-ins replace them

    def source_to_code(_loader: object, source: bytes, path: str) -> "Any":  # noqa: ANN401
        name = path.removeprefix(flash)
        key = name.encode() + source
        cached = os.path.join(folder, f"{zlib.crc32(key):x}-{zlib.adler32(key):x}")
        try:
            with open_file(cached, "rb") as file:
                return marshal.loads(file.read())
        except OSError:
            code = compile(source, name, "exec", dont_inherit=True)
        try:
            with open_file(f"{cached}.{os.getpid()}", "wb") as new:
                new.write(marshal.dumps(code))
            os.replace(new.name, cached)
        except OSError:
            pass  # the next board compiles it again
        return code

    SourceFileLoader.source_to_code = source_to_code  # type: ignore[assignment,method-assign]
