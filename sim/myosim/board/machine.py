"""Stand-in for `machine`. What is not here is not modelled, and fails rather than pretends."""

from myosim.board.adc import ADC
from myosim.board.cpu import HARD_RESET, PWRON_RESET, SOFT_RESET, WDT_RESET, cpu
from myosim.board.i2c import I2C
from myosim.board.pins import DAC, PWM, Pin
from myosim.board.serial_buses import I2S, SPI, UART
from myosim.board.timers import WDT, Timer

__all__ = [
    "ADC",
    "DAC",
    "HARD_RESET",
    "I2C",
    "I2S",
    "PWM",
    "PWRON_RESET",
    "SOFT_RESET",
    "SPI",
    "UART",
    "WDT",
    "WDT_RESET",
    "Pin",
    "Timer",
]

_IDLE_US = 20  # estimated

_state = {"clock_hz": 160_000_000, "reset_cause": PWRON_RESET}


def _note_reset_cause(cause: int) -> None:
    _state["reset_cause"] = cause


cpu.receivers["reset_cause"] = _note_reset_cause


def freq(clock_hz: "int | None" = None) -> "int | None":
    if clock_hz is None:
        return _state["clock_hz"]
    if clock_hz not in (20_000_000, 40_000_000, 80_000_000, 160_000_000, 240_000_000):
        raise ValueError("frequency must be 20MHz, 40MHz, 80Mhz, 160MHz or 240MHz")
    _state["clock_hz"] = clock_hz
    return None


def idle() -> None:
    cpu.call(_IDLE_US)
    cpu.release_lock()


def reset() -> None:
    cpu.reset(HARD_RESET)


def reset_cause() -> int:
    return _state["reset_cause"]
