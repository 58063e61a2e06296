"""Connecting a board's parts to the pins that its settings name."""

from collections.abc import Sequence
from dataclasses import dataclass

from myocore.documents import Document
from myocore.settings import TALKERS, default_settings
from myosim.analog import MasterPins
from myosim.board.serial_buses import converter_pin
from myosim.body import SENSES, sensor_axes
from myosim.esp32 import Board
from myosim.live_wearer import LiveWearer
from myosim.signals import PinTrace, Signal, Source
from myosim.subjects import BUTTONS, SUBJECTS, Subject

AnyWearer = LiveWearer | Subject

CHARGED_VOLTS = 4.0

_CELL_PERIOD_US = 100_000
_CHIPS = {"left": "mpu9250", "right": "mpu6050"}


@dataclass(frozen=True)
class _Adxl335Axis:
    acceleration_mg: Source

    @property
    def period_us(self) -> int:
        return self.acceleration_mg.period_us

    def window(self, start_us: int, end_us: int) -> tuple[int, list[int]]:
        first, samples = self.acceleration_mg.window(start_us, end_us)
        return first, [1650 + milli_g * 33 // 100 for milli_g in samples]


def wire_band(
    board: Board,
    side: str,
    settings: Document,
    emg: Sequence[Source],
    motion: Sequence[Source],
    button: Source,
) -> None:
    """Motion is body.SENSES in thousandths, or their first three."""
    signals = {f"adc{pin}": signal for pin, signal in zip(settings["emg_pins"], emg, strict=True)}
    signals[f"switch{settings['button_pin']}"] = button
    if settings["accelerometer"] == "adxl335":
        for pin, axis in zip(settings["adxl335_pins"], motion[:3], strict=True):
            signals[f"adc{pin}"] = _Adxl335Axis(axis)
    else:
        signals.update(zip(SENSES, motion, strict=False))
        board.plug_accelerometer(_CHIPS[side], settings["sda_pin"], settings["scl_pin"])
    board.signals = signals
    if settings.get("battery_pin"):
        wire_cell(board, settings, CHARGED_VOLTS)


def wire_cell(board: Board, settings: Document, volts: float) -> None:
    """A band's cell, as its pin sees it through the divider. A flat one still powers the board."""
    upper_kohm, lower_kohm = settings["battery_divider_kohm"]
    pin_mv = Signal.of([1000 * volts * lower_kohm / (upper_kohm + lower_kohm)], _CELL_PERIOD_US)
    board.signals = {**board.signals, f"adc{settings['battery_pin']}": pin_mv}


def wire_live_band(board: Board, side: str, settings: Document, wearer: LiveWearer) -> None:
    emg = [
        wearer.emg(channel, settings["signal"], settings["mains_hz"])
        for channel in range(len(settings["emg_pins"]))
    ]
    worn = default_settings(side) | settings
    motion = wearer.motion(sensor_axes(worn["hand_axis"], worn["up_axis"]))
    wire_band(board, side, settings, emg, motion, wearer.button())


def wire_live(board: Board, settings: Document, seed: int) -> AnyWearer:
    """Wire a board of any role to a wearer who follows the host's prompts."""
    role = settings["role"]
    if role in TALKERS:
        subject = SUBJECTS[role](settings["mains_hz"], seed)
        wire_talker(board, settings, subject)
        return subject
    wearer = LiveWearer(role, seed)
    if role == "master":
        wire_master(board, settings)
    else:
        wire_live_band(board, role, settings, wearer)
    return wearer


def wire_talker(board: Board, settings: Document, subject: Subject) -> None:
    """The EEG or the throat board."""
    pins = settings.get("emg_pins") or [settings["eeg_pin"]]
    signals = {f"adc{pin}": subject.electrode(channel) for channel, pin in enumerate(pins)}
    if settings["role"] == "throat":
        for name in BUTTONS:
            signals[f"switch{settings[f'{name}_pin']}"] = subject.button(name)
        pin = settings["select_pin"]
        board.wire(("converter", pin), "converter", "mcp4921", *settings["spi_pins"], pin)
    board.signals = signals


def wire_master(board: Board, settings: Document, button: Source | None = None) -> None:
    board.signals = {f"switch{settings['button_pin']}": button} if button else {}
    for name in ("pitch", "volume"):
        driver, pin = settings[f"{name}_driver"], settings[f"{name}_pin"]
        if driver.startswith("mcp"):
            board.wire(("converter", pin), "converter", driver, *settings["spi_pins"], pin)


def master_pins(board: Board, settings: Document) -> MasterPins:
    def voltage(name: str) -> PinTrace:
        driver, pin = settings[f"{name}_driver"], settings[f"{name}_pin"]
        is_channel_b = driver == "mcp4922" and name == "volume"
        return board.pins[converter_pin(pin, is_channel_b) if driver.startswith("mcp") else pin]

    high, low = (board.pins[pin] for pin in settings["multiplexer_pins"])
    sustain, gate = board.pins[settings["sustain_pin"]], board.pins[settings["gate_pin"]]
    return MasterPins(voltage("pitch"), voltage("volume"), (high, low), sustain, gate)
