"""The payload of a MOTION message: readings of the motion sensor, on its own axes.

Each is a u16, the low bits of the number of the ADC sample that came next; three i16 of
acceleration, 2048 to a g; and three of the gyroscope less its offset, 16.4 to a degree a second.
"""

import struct

from myocore.motion import Motion
from myocore.viper import const

FIELDS = "<Hhhhhhh"

_READING_BYTES = const(14)
_MESSAGE_FRAMES = const(4)


class MotionPacker:
    def __init__(self, channels: int) -> None:
        """Beside three or four channels, a 115200-baud line has room for one reading in four."""
        self.payload = bytearray(_READING_BYTES * (_MESSAGE_FRAMES if channels <= 2 else 1))
        self._frames = 0

    def add(self, motion: Motion, number: int) -> bool:
        """True when the payload is complete; send it before the next reading."""
        at = self._frames * _READING_BYTES % len(self.payload)
        struct.pack_into("<H", self.payload, at, number & 0xFFFF)
        for index in range(6):
            counts = min(max(motion.corrected(index), -32768), 32767)
            struct.pack_into("<h", self.payload, at + 2 + 2 * index, counts)
        self._frames = (self._frames + 1) % _MESSAGE_FRAMES
        return not self._frames
