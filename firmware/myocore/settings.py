"""A board's part of the rig. The defaults are the wiring in docs/hardware.md."""

from myocore.documents import Document, checked_header

FORMAT = "myosynth-settings"
VERSION = 1

SETTINGS_FILE = "settings.json"
MODEL_FILE = "model.json"
CALIBRATION_FILE = "calibration.json"
TUNING_FILE = "tuning.json"
CRASH_FILE = "crash.txt"

RIG: Document = {"name": "myosynth", "key": "", "proving_ms": 1800, "mains_hz": 50}
_BAND: Document = {
    "signal": "raw",
    "care": 3,
    "button_pin": 18,
    "led_pin": 19,
    "accelerometer": "mpu",
    "sda_pin": 21,
    "scl_pin": 22,
    "adxl335_pins": [32, 33, 36],
}
DEFAULTS: dict[str, Document] = {
    "left": dict(_BAND, emg_pins=[34, 35]),
    "right": dict(_BAND, emg_pins=[34]),
    "master": {
        "multiplexer_pins": [18, 19],
        "volume_pin": 22,
        "pitch_pin": 23,
        "sustain_pin": 25,
        "gate_pin": 21,
        "button_pin": 0,
        "led_pin": 2,
        "pitch_driver": "pwm",
        "volume_driver": "pwm",
        "spi_pins": [14, 13],
        "scale": "off",
        "root": "C",
        "playout_ms": 0,
        "voice": False,
        "i2s_pins": [26, 27, 32],
        "voice_buffer_ms": 24,
        "din_midi": False,
        "midi_pin": 17,
        "ble_midi": False,
        "midi_channel": 1,
        "original_bands": False,
        "scenes": [{"name": "two-arm", "kind": "two-arm"}, {"name": "notes", "kind": "notes"}],
    },
}


def default_settings(role: str) -> Document:
    return dict(RIG, **DEFAULTS[role])


def stored_settings(document: object, role: str) -> Document:
    """The defaults, overlaid with a settings file, whose values the host checked."""
    settings = default_settings(role)
    for name, value in checked_header(document, FORMAT, VERSION).items():
        if name in settings and type(value) is not type(settings[name]):
            raise ValueError(f"{name} has the wrong type")
        settings[name] = value
    return settings
