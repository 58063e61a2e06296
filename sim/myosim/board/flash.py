"""Stand-ins for `os` and `open`, over the folder that is the board's flash.

As with littlefs, data commits on flush or close and a rename replaces its target at a stroke.
Every commit suspends interrupts.
"""

import os as _host

from myosim.board import errno, wires
from myosim.board.cpu import cpu
from myosim.board.interpreter import os_error

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_COMMIT_US = 30_000  # estimated

_BLOCK_BYTES = 4096
_BLOCKS = 512

_host_open = open
_until_cut = {"commits": -1}
cpu.receivers["cut_power"] = lambda commits: _until_cut.update(commits=commits)


def _on_host(action: "Callable[..., Any]", path: str, *arguments: object) -> "Any":  # noqa: ANN401
    try:
        return action(_host_path(path), *arguments)
    except OSError as error:
        raise os_error(error.args[0])


def _host_path(path: str) -> str:
    if ".." in path.split("/"):
        raise os_error(errno.EINVAL)
    return "./" + path.lstrip("/")


def _commit(action: "Callable[..., Any]", path: str, *arguments: object) -> None:
    if _until_cut["commits"] == 0:
        cpu.halt("power_cut")
    _until_cut["commits"] -= 1
    cpu.hurry(cpu.now_us + _COMMIT_US)
    cpu.block_without_interrupts(_COMMIT_US)
    _on_host(action, path, *arguments)


def _append(host_path: str, data: bytes) -> None:
    with _host_open(host_path, "ab") as file:
        file.write(data)


def _replace(host_path: str, data: bytes) -> None:
    with _host_open(host_path, "wb") as file:
        file.write(data)


class _Writer:
    def __init__(self, path: str, mode: str) -> None:
        _on_host(_append, path, b"")  # a new file exists, empty, from here on
        self._path = path
        self._store = _replace if "w" in mode else _append
        self._pending = b""
        self._room_bytes = statvfs("/")[3] * _BLOCK_BYTES

    def write(self, data: "str | bytes") -> int:
        self._pending += data.encode() if isinstance(data, str) else bytes(data)
        if len(self._pending) > self._room_bytes:
            self._pending = b""
            self._store = _append
            raise os_error(errno.ENOSPC)
        return len(data)

    def flush(self) -> None:
        if self._pending or self._store is _replace:
            _commit(self._store, self._path, self._pending)
        self._store = _append
        self._pending = b""

    def close(self) -> None:
        self.flush()

    def __enter__(self) -> "_Writer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_file(path: str, mode: str = "r") -> object:
    if mode[0] in "wa":
        return _Writer(path, mode)
    if "+" in mode:
        raise os_error(errno.EINVAL)
    return _on_host(_host_open, path, mode)


def rename(old_path: str, new_path: str) -> None:
    _commit(getattr(_host, "replace", _host.rename), old_path, _host_path(new_path))


def remove(path: str) -> None:
    _commit(_host.remove, path)


def mkdir(path: str) -> None:
    _commit(_host.mkdir, path)


def rmdir(path: str) -> None:
    _commit(_host.rmdir, path)


def listdir(path: str = "") -> list[str]:
    return sorted(_on_host(_host.listdir, path))


def stat(path: str) -> tuple[int, ...]:
    status = _on_host(_host.stat, path)
    return (status[0] & 0xC000, 0, 0, 0, 0, 0, status[6], 0, 0, 0)


def ilistdir(path: str = "") -> list[tuple[str, int, int, int]]:
    stats = [(name, stat(path + "/" + name)) for name in listdir(path)]
    return [(name, status[0], 0, status[6]) for name, status in stats]


def _used_blocks(path: str) -> int:
    return 2 + sum(
        _used_blocks(path + "/" + name) if mode == 0x4000 else -(-size // _BLOCK_BYTES)
        for name, mode, _, size in ilistdir(path)
    )


def statvfs(_path: str) -> tuple[int, ...]:
    free = max(_BLOCKS - _used_blocks(""), 0)
    return (_BLOCK_BYTES, _BLOCK_BYTES, _BLOCKS, free, free, 0, 0, 0, 0, 255)


def urandom(count: int) -> bytes:
    """Seeded, like everything else in a run."""
    return bytes(wires.noise.draw(100_000) & 0xFF for _ in range(count))


class uname:
    sysname = "esp32"
    machine = "Simulated board with ESP32"
