"""Which of the ESP32's pins can do what."""

from typing import Annotated

from pydantic import AfterValidator

ADC1_PINS = (34, 35, 32, 33, 36, 39, 37, 38)
ADC2_PINS = (4, 13, 14, 25, 26, 27)  # without the strapping pins
DAC_PINS = (25, 26)


def _can_drive(pin: int) -> int:
    if pin in range(6, 12):
        raise ValueError(f"GPIO{pin} belongs to the flash chip")
    if pin in (1, 3):
        raise ValueError(f"GPIO{pin} belongs to the USB serial port")
    if pin not in range(40) or pin in (20, 24, 28, 29, 30, 31):
        raise ValueError(f"the ESP32 has no GPIO{pin}")
    if pin >= 34:
        raise ValueError(f"GPIO{pin} is input-only and has no pull-up; choose one below 34")
    return pin


def _on_adc1(pin: int) -> int:
    if pin not in ADC1_PINS:
        raise ValueError(f"GPIO{pin} is not on ADC1; choose one from 32 to 39")
    return pin


DigitalPin = Annotated[int, AfterValidator(_can_drive)]
AnalogPin = Annotated[int, AfterValidator(_on_adc1)]
OptionalAnalogPin = Annotated[int, AfterValidator(lambda pin: pin and _on_adc1(pin))]  # 0 is none
AnyAnalogPin = Annotated[
    int, AfterValidator(lambda pin: pin if pin in ADC2_PINS else _on_adc1(pin))
]
