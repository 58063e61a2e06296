"""The master's pins: two control voltages as PWM, the multiplexer's address, and sustain."""

from machine import PWM, Pin

from myocore.documents import Document
from myocore.instrument import Instrument

_PWM_HZ = 19_500  # the fastest that still gives 12 bits
_FULL_SCALE_CENTS = 3960  # 3.3 V at 1 V per octave


class _ControlVoltage:
    def __init__(self, pin: int) -> None:
        # Without a duty, PWM starts at half scale, which would be a note at boot.
        self._pwm = PWM(Pin(pin), freq=_PWM_HZ, duty_u16=0)
        self._code = 0

    def write(self, code: int) -> None:
        """Set the level, 0 to 4095."""
        if code != self._code:
            self._code = code
            self._pwm.duty_u16(code << 4)


class Outputs:
    def __init__(self, settings: Document) -> None:
        self._volume = _ControlVoltage(settings["volume_pin"])
        self._pitch = _ControlVoltage(settings["pitch_pin"])
        self._sustain = Pin(settings["sustain_pin"], Pin.OUT, value=0)
        high_pin, low_pin = settings["multiplexer_pins"]
        self._address_high = Pin(high_pin, Pin.OUT, value=0)
        self._address_low = Pin(low_pin, Pin.OUT, value=0)

    def write(self, instrument: Instrument) -> None:
        self._pitch.write(
            (instrument.pitch_cents * 4096 + _FULL_SCALE_CENTS // 2) // _FULL_SCALE_CENTS
        )
        self._volume.write(instrument.volume)
        self._address_high.value(instrument.waveform >> 1)
        self._address_low.value(instrument.waveform & 1)
        self._sustain.value(instrument.sustain)

    def silence(self) -> None:
        self._volume.write(0)
        self._sustain.value(0)
