"""rig.toml: a rig's name, pins and sensors, and each board's part of them."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from myocore import settings
from myocore.advertising import scan_response
from myocore.documents import Document
from myocore.emg import MAX_CHANNELS
from myocore.scales import ROOTS, SCALES
from myocore.settings import BAND, EMG_PINS, MASTER, RIG
from myosynth.toml_files import Section, read_toml, validated

DEFAULT_PATH = Path("rig.toml")
ADC1_PINS = (34, 35, 32, 33, 36, 39, 37, 38)


def _usable(pin: int) -> int:
    if pin in range(6, 12):
        raise ValueError(f"GPIO{pin} belongs to the flash chip")
    if pin in (1, 3):
        raise ValueError(f"GPIO{pin} belongs to the USB serial port")
    if pin not in range(40) or pin in (20, 24, 28, 29, 30, 31):
        raise ValueError(f"the ESP32 has no GPIO{pin}")
    return pin


def _can_drive(pin: int) -> int:
    if pin >= 34:
        raise ValueError(f"GPIO{pin} is input-only and has no pull-up; choose one below 34")
    return pin


def _on_adc1(pin: int) -> int:
    if pin not in ADC1_PINS:
        raise ValueError(f"GPIO{pin} is not on ADC1; choose one from 32 to 39")
    return pin


def _advertisable(name: str) -> str:
    scan_response(name)
    return name


def one_of(*choices: str) -> AfterValidator:
    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(f"{value!r} is not one of {', '.join(choices)}")
        return value

    return AfterValidator(check)


DigitalPin = Annotated[int, AfterValidator(_usable), AfterValidator(_can_drive)]
AnalogPin = Annotated[int, AfterValidator(_on_adc1)]
EmgPins = Annotated[list[AnalogPin], Field(min_length=1, max_length=MAX_CHANNELS)]


class BoardSection(Section):
    @model_validator(mode="after")
    def _no_pin_twice(self) -> Self:
        users: dict[int, str] = {}
        for key, value in self:
            if key.endswith(("_pin", "_pins")) and value is not None:
                for pin in value if isinstance(value, list) else [value]:
                    if pin in users:
                        raise ValueError(f"{users[pin]} and {key} both use GPIO{pin}")
                    users[pin] = key
        return self


class BandSection(BoardSection):
    emg_pins: EmgPins
    signal: Literal["raw", "envelope"] = BAND["signal"]
    button_pin: DigitalPin = BAND["button_pin"]
    led_pin: DigitalPin = BAND["led_pin"]
    sda_pin: DigitalPin = BAND["sda_pin"]
    scl_pin: DigitalPin = BAND["scl_pin"]


class LeftSection(BandSection):
    emg_pins: EmgPins = EMG_PINS["left"]


class RightSection(BandSection):
    emg_pins: EmgPins = EMG_PINS["right"]


class MasterSection(BoardSection):
    multiplexer_pins: Annotated[list[DigitalPin], Field(min_length=2, max_length=2)] = MASTER[
        "multiplexer_pins"
    ]
    volume_pin: DigitalPin = MASTER["volume_pin"]
    pitch_pin: DigitalPin = MASTER["pitch_pin"]
    sustain_pin: DigitalPin = MASTER["sustain_pin"]
    scale: Annotated[str, one_of("off", *SCALES)] = MASTER["scale"]
    root: Annotated[str, one_of(*ROOTS)] = MASTER["root"]


class Rig(Section):
    version: Literal[1] = 1
    name: Annotated[str, Field(min_length=1), AfterValidator(_advertisable)] = RIG["name"]
    mains_hz: Literal[50, 60] = RIG["mains_hz"]
    left: LeftSection = LeftSection()
    right: RightSection = RightSection()
    master: MasterSection = MasterSection()

    def band(self, side: str) -> BandSection:
        return self.left if side == "left" else self.right

    def settings(self, role: str) -> Document:
        """The settings file for one board."""
        header = {"format": settings.FORMAT, "version": settings.VERSION}
        part: Document = getattr(self, role).model_dump()
        return {**header, "name": self.name, "mains_hz": self.mains_hz, **part}

    def overlaid(self, changes: dict[str, Any], source: str) -> "Rig":
        return validated(Rig, _merged(self.model_dump(exclude_unset=True), changes), source)


def _merged(table: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = table | changes
    for key in table.keys() & changes.keys():
        if isinstance(table[key], dict) and isinstance(changes[key], dict):
            merged[key] = _merged(table[key], changes[key])
    return merged


def load_rig(path: Path | None) -> Rig:
    """The named file, or rig.toml in this folder, or the standard rig."""
    if path is None and not DEFAULT_PATH.exists():
        return Rig()
    path = path or DEFAULT_PATH
    return validated(Rig, read_toml(path, "rig file"), f"the rig file {path}")
