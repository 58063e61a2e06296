"""`machine.Pin`, and the outputs that drive a pin: PWM and DAC."""

from myosim.board import wires
from myosim.board.cpu import HARD_RESET, cpu
from myosim.board.interpreter import os_error

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

HIGH = 65536  # a pin's mean level is reported in 65536ths of the supply

_ABSENT_PINS = (20, 24, 28, 29, 30, 31)
_FLASH_PINS = range(6, 12)
_FIRST_INPUT_ONLY = 34

_PIN_US = 5  # estimated, like the next
_PWM_US = 50

_modes: dict[int, int] = {}
_pulls: "dict[int, int | None]" = {}
held_low: set[int] = set()
_latches: dict[int, int] = {}
_driven: dict[int, int] = {}
watchers: "dict[int, Callable[[bool], None]]" = {}  # chips that an output pin is wired to


def drive(gpio: int, level: int) -> None:
    if _driven.get(gpio) != level:
        _driven[gpio] = level
        cpu.tell("pin", cpu.now_us, gpio, level)


class Pin:
    IN = 1
    OUT = 3
    PULL_DOWN = 1
    PULL_UP = 2

    def __init__(
        self, gpio: int, mode: int = -1, pull: "int | None" = -1, *, value: object = None
    ) -> None:
        if not isinstance(gpio, int) or not 0 <= gpio <= 39 or gpio in _ABSENT_PINS:
            raise ValueError("invalid pin")
        self._gpio = gpio
        self.init(mode, pull, value=value)

    def init(self, mode: int = -1, pull: "int | None" = -1, *, value: object = None) -> None:
        gpio = self._gpio
        if mode == Pin.OUT and gpio >= _FIRST_INPUT_ONLY:
            raise ValueError("pin can only be input")
        if mode != -1:
            claim(self)
            _modes[gpio] = mode
        if pull != -1 and gpio < _FIRST_INPUT_ONLY:  # those have no pull resistors
            _pulls[gpio] = pull
        self.value(_latches.get(gpio, 0) if value is None else value)

    def value(self, level: object = None) -> "int | None":
        cpu.call(_PIN_US)
        gpio = self._gpio
        if level is None:
            return self._read()
        _latches[gpio] = 1 if level else 0
        if _modes.get(gpio) == Pin.OUT:
            drive(gpio, HIGH if level else 0)
            if gpio in watchers:
                watchers[gpio](bool(level))
        return None

    def __call__(self, level: object = None) -> "int | None":
        return self.value(level)

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def _read(self) -> int:
        gpio = self._gpio
        if _modes.get(gpio) == Pin.OUT:
            return _latches[gpio]
        if gpio in held_low or wires.level(f"switch{gpio}", cpu.now_us):
            return 0
        pull = _pulls.get(gpio)
        if pull is None:
            return wires.noise.draw(100) & 1  # floating
        return 1 if pull == Pin.PULL_UP else 0


def claim(pin: "Pin | int") -> int:
    """Hand a pin to a peripheral and return its number."""
    gpio = (pin if isinstance(pin, Pin) else Pin(pin))._gpio
    if gpio in _FLASH_PINS:
        # Nothing rejects these pins; the processor just loses its program.
        cpu.tell("exception", cpu.now_us, f"Panic: GPIO{gpio} belongs to the flash chip\n")
        cpu.reset(HARD_RESET)
    _modes.pop(gpio, None)
    return gpio


def claim_output(pin: "Pin | int") -> int:
    gpio = claim(pin)
    if gpio >= _FIRST_INPUT_ONLY:
        raise ValueError("pin can only be input")
    return gpio


_PWM_CHANNELS = 16
_PWM_FREQUENCIES = 8
_pwm_hz: dict[int, int] = {}  # by pin


class PWM:
    def __init__(self, pin: "Pin | int", *, freq: int = 5000, duty_u16: int = 32768) -> None:
        self._gpio = claim_output(pin)
        if self._gpio not in _pwm_hz and len(_pwm_hz) == _PWM_CHANNELS:
            raise RuntimeError("out of PWM channels:16")
        self._duty = 0
        self.freq(freq)
        self.duty_u16(duty_u16)

    def freq(self, rate_hz: "int | None" = None) -> "int | None":
        if rate_hz is None:
            return _pwm_hz[self._gpio]
        if not 1 <= rate_hz <= 40_000_000:
            raise ValueError("frequency must be from 1Hz to 40MHz")
        others = {hz for gpio, hz in _pwm_hz.items() if gpio != self._gpio}
        if rate_hz not in others and len(others) == _PWM_FREQUENCIES:
            raise RuntimeError("out of PWM timers:8")
        _pwm_hz[self._gpio] = rate_hz
        self._step = HIGH
        while self._step > 1 and 2 * HIGH // self._step * rate_hz <= 80_000_000:
            self._step //= 2
        return self.duty_u16(self._duty)

    def duty_u16(self, duty: "int | None" = None) -> "int | None":
        if self._gpio not in _pwm_hz:
            raise RuntimeError("PWM is inactive")
        if duty is None:
            return self._duty
        if not 0 <= whole(duty) <= 65535:
            raise ValueError("duty_u16 must be from 0 to 65535")
        cpu.call(_PWM_US)
        self._duty = duty - duty % self._step
        drive(self._gpio, self._duty)
        return None

    def deinit(self) -> None:
        _pwm_hz.pop(self._gpio, None)
        drive(self._gpio, 0)


dac_pins: set[int] = set()
cpu.receivers["dac_pins"] = dac_pins.update


class DAC:
    def __init__(self, pin: "Pin | int") -> None:
        self._gpio = claim(pin)
        if self._gpio not in (25, 26):
            raise ValueError("invalid Pin for DAC")
        if self._gpio in dac_pins:
            raise os_error(-259)
        dac_pins.add(self._gpio)
        self.write(0)

    def write(self, code: int) -> None:
        if not 0 <= whole(code) <= 255:
            raise ValueError("value out of range")
        cpu.call(_PIN_US)
        drive(self._gpio, code * HIGH // 255)


def whole(value: int) -> int:
    if not isinstance(value, int):
        raise TypeError(f"can't convert {type(value).__name__} to int")
    return value
