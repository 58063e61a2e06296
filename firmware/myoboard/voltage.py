"""Ways to turn a 12-bit code into a voltage. Each starts at 0 V."""

from machine import DAC, PWM, SPI, Pin

from myocore.viper import const

_PWM_HZ = const(19_500)  # the fastest that still gives 12 bits
_SPI_HZ = const(4_000_000)
_MCP_ACTIVE_UNITY_GAIN = const(0x30)
_MCP_CHANNEL_B = const(0x80)


class PwmVoltage:
    def __init__(self, pin: int) -> None:
        # Without a duty, PWM starts at half scale, which would be a note at boot.
        self._pwm = PWM(Pin(pin), freq=_PWM_HZ, duty_u16=0)

    def write(self, code: int) -> None:
        self._pwm.duty_u16(code << 4)


class DacVoltage:
    """The internal DAC keeps only the top eight bits. It can be constructed once per hard reset."""

    def __init__(self, pin: int) -> None:
        self._dac = DAC(Pin(pin))

    def write(self, code: int) -> None:
        self._dac.write((code * 255 + 2048) >> 12)


class McpVoltage:
    """One channel of an MCP4921 or MCP4922, with LDAC tied low."""

    def __init__(self, bus: SPI, select_pin: int, is_channel_b: bool = False) -> None:
        self._bus = bus
        self._select = Pin(select_pin, Pin.OUT, value=1).value
        self._command = _MCP_ACTIVE_UNITY_GAIN | (_MCP_CHANNEL_B if is_channel_b else 0)
        self._word = bytearray(2)
        self.write(0)

    def write(self, code: int) -> None:
        word, select = self._word, self._select
        word[0] = self._command | code >> 8
        word[1] = code & 0xFF
        select(0)
        self._bus.write(word)
        select(1)


def mcp_bus(spi_pins: list[int]) -> SPI:
    return SPI(
        1, baudrate=_SPI_HZ, polarity=0, phase=0, sck=Pin(spi_pins[0]), mosi=Pin(spi_pins[1])
    )
