"""Mono 16-bit audio to an I2S converter, without blocking.

It is sent as stereo, because a classic ESP32 sends 16-bit mono with each pair of samples swapped.
"""

from array import array

from machine import I2S, Pin

from myocore.viper import micropython, ptr16


@micropython.viper
def _to_both_channels(block: ptr16, count: int, frames: ptr16) -> object:
    for index in range(count):
        frames[2 * index] = block[index]
        frames[2 * index + 1] = block[index]
    return None


class I2sOut:
    def __init__(
        self,
        pins: list[int],
        rate_hz: int,
        block_samples: int,
        buffer_ms: int,
        most_polls: int = 50,
    ) -> None:
        clock, word, data = (Pin(pin) for pin in pins)
        self._frames = array("H", bytes(4 * block_samples))
        buffer_bytes = 4 * rate_hz * buffer_ms // 1000
        self._i2s = I2S(
            0,
            sck=clock,
            ws=word,
            sd=data,
            mode=I2S.TX,
            bits=16,
            format=I2S.STEREO,
            rate=rate_hz,
            ibuf=buffer_bytes,
        )
        self.is_ready = True  # the last block has been taken, and its memory may be used again
        self._waited_polls = 0
        self._most_polls = most_polls
        self._i2s.irq(self._on_taken)

    def write(self, block: ptr16) -> None:
        self.is_ready = False
        self._waited_polls = 0
        _to_both_channels(block, len(block), self._frames)
        self._i2s.write(self._frames)

    def poll(self) -> bool:
        """Whether it wants a block. A full callback queue loses the callback, so this times out."""
        self._waited_polls += 1
        return self.is_ready or self._waited_polls > self._most_polls

    def stop(self) -> None:
        self._i2s.deinit()

    def _on_taken(self, _i2s: I2S) -> None:
        self.is_ready = True
