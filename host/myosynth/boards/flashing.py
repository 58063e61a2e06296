"""Writing MicroPython to a board, with esptool."""

import re
from pathlib import Path

from myosynth.boards.image import OFFSET
from myosynth.boards.tools import last_line, run_tool
from myosynth.common.errors import UserError
from myosynth.common.messages import progress
from myosynth.link.ports import UNPLUGGED, open_port

_LEAST_MEGABYTES = 4


def identify(port: str) -> str:
    """The chip's description. Refuses any but a classic ESP32."""
    with open_port(port):
        pass  # esptool's own words for a missing or busy port are less clear
    succeeded, output = run_tool("esptool", ["--port", port, "flash-id"], 90)
    family = re.search(r"(?:Connected to|Detecting chip type\.\.\.) (ESP\S+)", output)
    if family and family[1] != "ESP32":
        raise UserError(
            f"this chip is an {family[1]}. myosynth needs a classic ESP32. Nothing was erased."
        )
    if not succeeded:
        raise UserError(
            f"no ESP32 answers on {port} ({_complaint(output)}). "
            "Hold its BOOT button while you run this again."
        )
    size = re.search(r"Detected flash size: (\d+)MB", output)
    if size and int(size[1]) < _LEAST_MEGABYTES:
        raise UserError(
            f"this board has {size[1]} MB of flash, and MicroPython needs {_LEAST_MEGABYTES}."
        )
    description = re.search(r"Chip type: +(.+)", output)
    return description[1].strip() if description else "ESP32"


def erase_and_write(port: str, image: Path, baud: int) -> None:
    arguments = ["--chip", "esp32", "--port", port, "--baud", str(baud)]
    arguments += ["write-flash", "--erase-all", hex(OFFSET), str(image.resolve())]
    with progress("Erasing and writing", 100) as advance:

        def follow(line: str) -> None:
            if percent := re.search(r"([\d.]+) ?%", line):
                advance(float(percent[1]))

        succeeded, output = run_tool("esptool", arguments, 600, follow)
    if not succeeded:
        raise UserError(
            f"writing failed ({_complaint(output)}). {UNPLUGGED} "
            "If it fails again, add --baud 115200."
        )


def _complaint(output: str) -> str:
    fatal = re.search(r"error occurred: (.+)", output)
    return (fatal[1] if fatal else last_line(output)).strip(" .")
