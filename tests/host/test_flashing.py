"""`flash` with real esptool, `init`, `ports`, and what goes wrong with ports."""

import errno
import functools
import hashlib
import http.server
import io
import os
import re
import tomllib
from pathlib import Path

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from board_support import serving, virtual_board
from myosynth.boards import image, prompt
from myosynth.common.errors import UserError
from myosynth.link import ports
from myosynth.rig import Rig, load_rig
from rom_loader import ESP8266_MAGIC, RomLoader, esp32_image
from support import myosynth

IMAGE = esp32_image()


@pytest.fixture
def releases(monkeypatch):
    """A loopback server whose pinned release is our own small image."""
    Path("site").mkdir()
    Path("site", image.PINNED_NAME).write_bytes(IMAGE)
    handler = functools.partial(
        http.server.SimpleHTTPRequestHandler, directory=Path("site").resolve()
    )
    with serving(http.server.HTTPServer(("127.0.0.1", 0), handler)) as server:
        monkeypatch.setenv("MYOSYNTH_RELEASES", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("MYOSYNTH_CACHE", "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(image, "PINNED_SHA256", hashlib.sha256(IMAGE).hexdigest())
        yield Path("site", image.PINNED_NAME)


def test_flash_downloads_erases_writes_and_deploys(releases, micropython):
    with virtual_board() as board, serving(RomLoader(board_url=board.url)) as loader:
        assert "runs right" in myosynth("flash", "right", "--port", loader.url, "--yes").out
    assert loader.flash == (b"\xff" * 0x1000 + IMAGE).ljust(4 << 20, b"\xff")


def test_the_download_is_cached_and_checked(releases):
    cached = image.pinned_image()
    releases.write_bytes(IMAGE[:-100])
    assert image.pinned_image().read_bytes() == IMAGE
    cached.write_bytes(b"rot")
    with pytest.raises(UserError, match="cut short"):
        image.pinned_image()
    releases.unlink()
    with pytest.raises(UserError, match=r"404.*--image"):
        image.pinned_image()


@pytest.mark.parametrize(
    ("content", "loader", "answer", "message"),
    [
        (IMAGE[:-5000], {}, "y", "is truncated"),
        (IMAGE[:100], {}, "y", "is truncated"),
        (IMAGE[:-900] + b"!" + IMAGE[-899:], {}, "y", "is damaged"),
        (b"<html>" * 99, {}, "y", "not a whole ESP32"),
        (esp32_image(chip=9), {}, "y", "another chip"),
        (IMAGE, {"magic": ESP8266_MAGIC}, "y", "this chip is an ESP8266"),
        (IMAGE, {}, "n", "nothing was erased"),
    ],
    ids=["cut", "stump", "damaged", "page", "image for S3", "ESP8266", "declined"],
)
def test_flash_erases_nothing_unless_all_is_well(content, loader, answer, message, monkeypatch):
    Path("image.bin").write_bytes(content)
    monkeypatch.setattr("myosynth.commands.boards._NEW_BOARD_S", 0.1)
    monkeypatch.setattr("sys.stdin", io.StringIO(answer + "\n"))
    with serving(RomLoader(**loader)) as rom:
        assert (
            message
            in myosynth("flash", "left", "--port", rom.url, "--image", "image.bin", expect=1).err
        )
    assert set(rom.flash) == {0x55} and not Path("rig.toml").exists()


def test_a_board_without_micropython_is_sent_to_flash(monkeypatch):
    monkeypatch.setattr(prompt, "PATIENCE_S", 0.5)
    with serving(RomLoader()) as rom:
        assert "myosynth flash" in myosynth("deploy", "left", "--port", rom.url, expect=1).err


def test_a_missing_port():
    assert "there is no port ./nothing" in myosynth("doctor", "--port", "./nothing", expect=1).err


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_busy_port():
    name = os.ttyname(os.openpty()[1])
    with serial.Serial(name, exclusive=True):
        assert "is busy" in myosynth("deploy", "left", "--port", name, expect=1).err


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such error")
def test_a_forbidden_port(monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "open", refuse)  # since root is refused nothing
    assert "dialout" in myosynth("doctor", "--port", "./port", expect=1).err


def plugged_in(monkeypatch, *vendors):
    found = [ListPortInfo(f"./port{index}") for index in range(len(vendors))]
    for port, vendor in zip(found, vendors, strict=True):
        port.vid = vendor
    monkeypatch.setattr(ports, "comports", lambda: found)


def test_the_only_likely_board_is_chosen_without_asking(monkeypatch):
    plugged_in(monkeypatch, None, 0x10C4, 0x2341)
    assert myosynth("ports").out.split() == ["./port1", "n/a"]
    assert "Using ./port1" in myosynth("doctor", expect=1).err
    plugged_in(monkeypatch, 0x10C4, 0x1A86)
    assert "Choose with --port" in myosynth("doctor", expect=1).err
    plugged_in(monkeypatch)
    assert "no board found" in myosynth("deploy", "left", expect=1).err


def test_init_makes_a_fresh_key_and_never_replaces_one():
    myosynth("init")
    myosynth("init", "--rig", "other.toml")
    key = load_rig(None).key
    assert len(key) == 32 and key != load_rig(Path("other.toml")).key
    assert "exists" in myosynth("init", expect=1).err
    assert load_rig(None).key == key


def test_the_commented_lines_of_a_new_rig_file_are_every_default():
    myosynth("init")
    table = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", Path("rig.toml").read_text()))
    assert Rig.model_validate(table | {"key": ""}).model_dump() == Rig().model_dump()
    for role in ("left", "master"):
        assert table[role].keys() == Rig().model_dump()[role].keys()
