"""The frame that a band writes to the master every 5 ms. Version 1, 20 bytes, little-endian.

| Offset | Type   | Field                                                             |
|--------|--------|-------------------------------------------------------------------|
| 0      | u8     | version                                                           |
| 1      | u8     | band: LEFT or RIGHT                                               |
| 2      | u16    | sequence; counts frames that could not be sent too, and wraps     |
| 4      | u32    | the band's clock in microseconds; wraps at 2**30                  |
| 8      | u8     | gesture, see myocore.gestures                                     |
| 9      | u8     | flags, as below; readers ignore the others                        |
| 10     | 3 i16  | acceleration X, Y, Z in thousandths of g                          |
| 16     | 4 u8   | effort of each EMG channel, in percent of the calibrated peak     |
"""

import struct

from myocore.viper import copy, micropython

VERSION = 1
FRAME_BYTES = 20

LEFT = 0
RIGHT = 1
BAND_NAMES = ("left", "right")

CALIBRATING = 1
NO_MOTION = 2  # the accelerometer does not answer, so the acceleration means nothing
BAD_CONTACT = 4  # an electrode is lifted or clipping, so gesture and efforts are zero


class Frame:
    """One frame's fields. Reuse the object: neither direction allocates."""

    def __init__(self, band: int = LEFT) -> None:
        self.band = band
        self.sequence = 0
        self.time_us = 0
        self.gesture = 0
        self.flags = 0
        self.x_mg = 0
        self.y_mg = 0
        self.z_mg = 0
        self.efforts_percent = bytearray(4)

    @micropython.native
    def pack_into(self, data: bytearray) -> None:
        struct.pack_into(
            "<BBHIBBhhh",
            data,
            0,
            VERSION,
            self.band,
            self.sequence,
            self.time_us,
            self.gesture,
            self.flags,
            self.x_mg,
            self.y_mg,
            self.z_mg,
        )
        copy(data, 16, self.efforts_percent, 0, 4)

    @micropython.native
    def unpack_from(self, data: "bytes | bytearray") -> bool:
        """Take the fields from data. False, with nothing changed, if it is not a frame."""
        if len(data) != FRAME_BYTES or data[0] != VERSION or data[1] > RIGHT:
            return False
        self.band = data[1]
        self.sequence = data[2] | data[3] << 8
        self.time_us = data[4] | data[5] << 8 | data[6] << 16 | (data[7] & 0x3F) << 24
        self.gesture = data[8]
        self.flags = data[9]
        self.x_mg = (data[10] | (data[11] ^ 0x80) << 8) - 0x8000
        self.y_mg = (data[12] | (data[13] ^ 0x80) << 8) - 0x8000
        self.z_mg = (data[14] | (data[15] ^ 0x80) << 8) - 0x8000
        copy(self.efforts_percent, 0, data, 16, 4)
        return True
