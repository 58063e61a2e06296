"""`machine.SPI` with an MCP4921 or 4922 on it, `machine.UART`, and `machine.I2S`. All only send."""

from myosim.board import pins
from myosim.board.console import Transmitter
from myosim.board.cpu import Alarm, cpu
from myosim.board.pins import Pin, claim, claim_output

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_DRIVER_US = 30  # estimated
_SPI_PINS = {1: (14, 13, 12), 2: (18, 23, 19)}
_UART_PINS = {1: (10, 9), 2: (17, 16)}
_DMA_FRAMES = 256
_I2S_ALARMS = 10  # numbered above the timers


def converter_pin(select_pin: int, is_channel_b: bool) -> int:
    """The number under which an MCP's output is traced, like a pin's."""
    return 100 + 2 * select_pin + is_channel_b


class _Converter:
    """Takes a word on the rising edge of its select pin, with the supply as its reference."""

    def __init__(self, chip: str, sck: int, mosi: int, select_pin: int) -> None:
        self.bus_pins = (sck, mosi)
        self.shifted: bytes | None = None
        self._has_b = chip == "mcp4922"
        self._select_pin = select_pin
        pins.watchers[select_pin] = self._on_select
        _converters.append(self)

    def _on_select(self, is_high: bool) -> None:
        word, self.shifted = self.shifted, None if is_high else b""
        if is_high and word and len(word) >= 2 and (self._has_b or word[0] < 0x80):
            code = (word[0] & 15) << 8 | word[1]
            level = min(code << (4 if word[0] & 0x20 else 5), pins.HIGH) if word[0] & 0x10 else 0
            pins.drive(converter_pin(self._select_pin, word[0] >= 0x80), level)


_converters: list[_Converter] = []
cpu.receivers["converter"] = _Converter  # type: ignore[assignment]


class SPI:
    def __init__(
        self,
        bus: int,
        baudrate: int = 500_000,
        *,
        polarity: int = 0,
        phase: int = 0,
        sck: "Pin | None" = None,
        mosi: "Pin | None" = None,
        miso: "Pin | None" = None,
    ) -> None:
        if bus not in _SPI_PINS:
            raise ValueError(f"SPI({bus}) doesn't exist")
        self._pins = (
            claim_output(sck or _SPI_PINS[bus][0]),
            claim_output(mosi or _SPI_PINS[bus][1]),
        )
        claim(miso or _SPI_PINS[bus][2])
        self._rate_hz = baudrate
        self._is_understood = polarity == phase

    def write(self, data: bytes) -> None:
        """An absent device raises nothing."""
        for converter in _converters:
            if (
                converter.bus_pins == self._pins
                and converter.shifted is not None
                and self._is_understood
            ):
                converter.shifted += bytes(data)
        cpu.call(_DRIVER_US + len(data) * 8_000_000 // self._rate_hz)


class UART:
    def __init__(
        self,
        number: int,
        baudrate: int = 115_200,
        *,
        tx: "Pin | int | None" = None,
        rx: "Pin | int | None" = None,
    ) -> None:
        if number not in _UART_PINS:
            raise ValueError(f"UART({number}) is not available")
        self._pin = claim_output(_UART_PINS[number][0] if tx is None else tx)
        claim(_UART_PINS[number][1] if rx is None else rx)
        self._baud = baudrate
        self._transmitter = Transmitter(baudrate, 128 + 256)

    def write(self, data: bytes) -> int:
        cpu.tell("uart", cpu.now_us, self._pin, self._baud, bytes(data).hex())
        cpu.call(_DRIVER_US + self._transmitter.queue(len(data)))
        return len(data)


class I2S:
    TX = 2
    MONO = 0
    STEREO = 1

    def __init__(
        self,
        number: int,
        *,
        sck: Pin,
        ws: Pin,
        sd: Pin,
        mode: int,
        bits: int,
        format: int,
        rate: int,
        ibuf: int,
    ) -> None:
        if number not in (0, 1):
            raise ValueError("invalid id")
        if bits not in (16, 32):
            raise ValueError("invalid bits")
        if (mode, bits, format) != (I2S.TX, 16, I2S.STEREO):
            raise NotImplementedError("only 16-bit stereo is modelled; the ESP32 scrambles mono")
        for pin in (sck, ws, sd):
            claim_output(pin)
        self._alarm = _I2S_ALARMS + number
        self._rate_hz = rate
        self._capacity = max(ibuf // (4 * _DMA_FRAMES), 2) * _DMA_FRAMES
        self._end = 0  # the sample, counted from time 0, at which the buffers run dry
        self._callback: Callable[[I2S], object] | None = None

    def irq(self, callback: "Callable[[I2S], object] | None") -> None:
        self._callback = callback

    def write(self, block: bytes) -> int:
        """Blocks until there is room, unless there is a callback. A gap plays as silence.

        The driver fills a DMA buffer before it takes another, even one that has had its turn.
        """
        data = given = bytes(block)
        now = cpu.now_us * self._rate_hz // 1_000_000
        if self._end < now:
            lost = min(-self._end % _DMA_FRAMES, len(data) // 4)
            self._end += lost
            data = data[4 * lost :]
            if data:
                self._end = (now // _DMA_FRAMES + 1) * _DMA_FRAMES
        start = self._end
        self._end = start + len(data) // 4
        if data:
            cpu.tell("audio", start, self._rate_hz, data.hex())
        # Room comes a whole DMA buffer at a time.
        has_room_at = -((self._capacity - self._end) // _DMA_FRAMES) * _DMA_FRAMES
        wait_us = max(has_room_at * 1_000_000 // self._rate_hz - cpu.now_us, 0)
        if self._callback:
            cpu.set_alarm(
                self._alarm, Alarm(self._callback, self, 1000 * (wait_us + _DRIVER_US), False)
            )
        cpu.call(_DRIVER_US + (0 if self._callback else wait_us))
        return len(given)

    def deinit(self) -> None:
        cpu.set_alarm(self._alarm, None)
