"""The frame that a band writes to the master every 5 ms: 20 bytes, in one of two versions.

Their layouts are in docs/protocol.md. Version 2 adds heading, speed and hit.
"""

import struct

from myocore.viper import copy, micropython

FRAME_BYTES = 20

LEFT = 0
RIGHT = 1
BAND_NAMES = ("left", "right")

CALIBRATING = 1
NO_MOTION = 2  # the motion sensor does not answer, so the pose means nothing
BAD_CONTACT = 4  # an electrode is lifted or clipping, so gesture and efforts are zero


def sensor_us(data: "bytes | bytearray") -> int:
    if data[0] == 1:
        return data[4] | data[5] << 8 | data[6] << 16 | (data[7] & 0x3F) << 24
    return data[5] << 6 | data[6] << 14 | data[7] << 22


@micropython.viper
def _twelve_bits(milli_g: int) -> int:
    return 0 if milli_g < -2048 else 4095 if milli_g > 2047 else milli_g + 2048


class Frame:
    """One frame's fields. Reuse the object: neither direction allocates."""

    def __init__(self, band: int = LEFT) -> None:
        self.version = 1  # that it was unpacked from
        self.band = band
        self.sequence = 0
        self.time_us = 0
        self.gesture = 0
        self.flags = 0
        self.x_mg = 0  # which way is up, on the band's axes
        self.y_mg = 0
        self.z_mg = 0
        self.heading_cdeg = 0  # to the right of anywhere
        self.speed_dps = 0
        self.hit_percent = 0
        self.efforts_percent = bytearray(4)

    @micropython.native
    def pack_into(self, data: bytearray, version: int = 1) -> None:
        if version == 1:
            struct.pack_into(
                "<BBHIBBhhh",
                data,
                0,
                1,
                self.band,
                self.sequence,
                self.time_us,
                self.gesture,
                self.flags,
                self.x_mg,
                self.y_mg,
                self.z_mg,
            )
        else:
            first = _twelve_bits(self.x_mg) | _twelve_bits(self.y_mg) << 12
            second = _twelve_bits(self.z_mg) | (self.heading_cdeg + 5) // 10 % 3600 << 12
            struct.pack_into(
                "<BBHBBHBBHBHB",
                data,
                0,
                2,
                self.band | self.gesture << 4,
                self.sequence,
                self.hit_percent,
                self.time_us >> 6 & 0xFF,
                self.time_us >> 14,
                min((self.speed_dps + 2) >> 2, 255),
                self.flags,
                first & 0xFFFF,
                first >> 16,
                second & 0xFFFF,
                second >> 16,
            )
        copy(data, 16, self.efforts_percent, 0, 4)

    @micropython.native
    def unpack_from(self, data: "bytes | bytearray") -> bool:
        """Take the fields from data. False, with nothing changed, if it is not a frame."""
        if len(data) != FRAME_BYTES:
            return False
        if data[0] == 2 and data[1] & 15 <= RIGHT:
            self.gesture = data[1] >> 4
            self.hit_percent = data[4]
            self.speed_dps = data[8] << 2
            self.x_mg = (data[10] | (data[11] & 15) << 8) - 2048
            self.y_mg = (data[11] >> 4 | data[12] << 4) - 2048
            self.z_mg = (data[13] | (data[14] & 15) << 8) - 2048
            self.heading_cdeg = (data[14] >> 4 | data[15] << 4) % 3600 * 10
        elif data[0] == 1 and data[1] <= RIGHT:
            self.gesture = data[8]
            self.x_mg = (data[10] | (data[11] ^ 0x80) << 8) - 0x8000
            self.y_mg = (data[12] | (data[13] ^ 0x80) << 8) - 0x8000
            self.z_mg = (data[14] | (data[15] ^ 0x80) << 8) - 0x8000
            self.heading_cdeg = self.speed_dps = self.hit_percent = 0
        else:
            return False
        self.version = data[0]
        self.band = data[1] & 15
        self.sequence = data[2] | data[3] << 8
        self.time_us = sensor_us(data)
        self.flags = data[9]
        copy(self.efforts_percent, 0, data, 16, 4)
        return True
