"""A board's part of the rig. The defaults are the wiring in docs/hardware.md."""

from myocore.documents import Document, checked_header

FORMAT = "myosynth-settings"
VERSION = 1

SETTINGS_FILE = "settings.json"
MODEL_FILE = "model.json"
CALIBRATION_FILE = "calibration.json"

RIG: Document = {"name": "myosynth", "mains_hz": 50}
BAND: Document = {"signal": "raw", "button_pin": 18, "led_pin": 19, "sda_pin": 21, "scl_pin": 22}
EMG_PINS = {"left": [34, 35], "right": [34]}
MASTER: Document = {
    "multiplexer_pins": [18, 19],
    "volume_pin": 22,
    "pitch_pin": 23,
    "sustain_pin": 25,
    "scale": "off",
    "root": "C",
}


def default_settings(role: str) -> Document:
    settings = dict(RIG)
    if role == "master":
        settings.update(MASTER)
    else:
        settings.update(BAND)
        settings["emg_pins"] = EMG_PINS[role]
    return settings


def stored_settings(document: object, role: str) -> Document:
    """The defaults, overlaid with a settings file. The host checked its values when writing it."""
    settings = default_settings(role)
    settings.update(checked_header(document, FORMAT, VERSION))
    return settings
