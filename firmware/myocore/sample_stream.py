"""The payload of a SAMPLES message: raw ADC readings, for recording and diagnosis.

A u32 number of the first sample, counting lost ones and wrapping at 2**30; u8 channels; u8 buttons;
three i16 of a frame's X, Y and Z; then interleaved 12-bit readings, two in three bytes.
"""

import struct

from myocore.viper import micropython, ptr8, ptr16

HEADER = "<IBBhhh"
HEADER_BYTES = 12
NUMBER_MASK = (1 << 30) - 1

_LEAST_SAMPLES = 16  # to a message, so that four channels at 1 kHz fit a 115200-baud line
_STALE_SAMPLES = 500  # what is older was begun for an earlier listener


@micropython.viper
def _pack(payload: ptr8, filled: int, samples: ptr16, start: int, count: int) -> object:
    for index in range(count):
        reading = samples[start + index]
        at = 12 + (filled + index) * 3 // 2
        if (filled + index) & 1:
            payload[at] = payload[at] | reading >> 8
            payload[at + 1] = reading & 0xFF
        else:
            payload[at] = reading >> 4
            payload[at + 1] = (reading & 15) << 4
    return None


def unpack_readings(payload: bytes) -> list[int]:
    readings = []
    for at in range(HEADER_BYTES, len(payload) - 2, 3):
        first, shared, last = payload[at : at + 3]
        readings += [first << 4 | shared >> 4, (shared & 15) << 8 | last]
    return readings


class SamplePacker:
    def __init__(self, channels: int, block_samples: int) -> None:
        blocks = -(-_LEAST_SAMPLES // block_samples)
        blocks += blocks * block_samples & 1
        self._channels = channels
        self._block_words = block_samples * channels
        self._words = blocks * self._block_words
        self._filled = 0
        self._first = 0
        self.payload = bytearray(HEADER_BYTES + self._words * 3 // 2)

    @micropython.native
    def add_block(
        self,
        samples: ptr16,
        start: int,
        number: int,
        buttons: int = 0,
        x_mg: int = 0,
        y_mg: int = 0,
        z_mg: int = 0,
    ) -> bool:
        """True when the payload is complete; send it before the next block."""
        if not self._filled or (number - self._first) & NUMBER_MASK > _STALE_SAMPLES:
            self._filled, self._first = 0, number
            struct.pack_into(
                HEADER, self.payload, 0, number, self._channels, buttons, x_mg, y_mg, z_mg
            )
        _pack(self.payload, self._filled, samples, start, self._block_words)
        self._filled = (self._filled + self._block_words) % self._words
        return not self._filled
