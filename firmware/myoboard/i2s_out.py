"""Mono 16-bit audio to an I2S converter, without blocking."""

from machine import I2S, Pin

from myocore.documents import Document

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myocore.sound import Sound


class I2sOut:
    def __init__(self, pins: list[int], rate_hz: int, buffer_ms: int, most_polls: int = 50) -> None:
        clock, word, data = (Pin(pin) for pin in pins)
        buffer_bytes = 2 * rate_hz * buffer_ms // 1000
        self._i2s = I2S(
            0,
            sck=clock,
            ws=word,
            sd=data,
            mode=I2S.TX,
            bits=16,
            format=I2S.MONO,
            rate=rate_hz,
            ibuf=buffer_bytes,
        )
        self.is_ready = True  # the last block has been taken, and its memory may be used again
        self._waited_polls = 0
        self._most_polls = most_polls
        self._i2s.irq(self._on_taken)

    def write(self, block: object) -> None:
        self.is_ready = False
        self._waited_polls = 0
        self._i2s.write(block)

    def poll(self) -> bool:
        """Whether it wants a block. A full callback queue loses the callback, so this times out."""
        self._waited_polls += 1
        return self.is_ready or self._waited_polls > self._most_polls

    def stop(self) -> None:
        self._i2s.deinit()

    def _on_taken(self, _i2s: I2S) -> None:
        self.is_ready = True


class VoiceOut:
    def __init__(self, settings: Document) -> None:
        from myocore.voice import RATE_HZ, Voice

        self._voice = Voice()
        self._out = I2sOut(settings["i2s_pins"], RATE_HZ, settings["voice_buffer_ms"])

    def write(self, sound: "Sound") -> None:
        if self._out.poll():
            self._voice.render(sound)
            self._out.write(self._voice.block)

    def stop(self) -> None:
        self._out.stop()
