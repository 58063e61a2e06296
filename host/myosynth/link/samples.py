"""A board's SAMPLES and MOTION messages, on one count from 0 that includes lost samples."""

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myocore.attitude import COUNTS_PER_10_DPS, COUNTS_PER_G
from myocore.motion_stream import FIELDS
from myocore.sample_stream import HEADER, NUMBER_MASK, unpack_readings
from myosynth.common.errors import UserError

_MOTION_SAMPLES = 100


class SampleBlock(NamedTuple):
    first: int
    readings: NDArray[np.int_]  # ADC counts, a column for each channel
    is_pressed: bool
    motion_mg: list[int]


class SampleReader:
    def __init__(self) -> None:
        self.count = 0
        self.lost_samples = 0
        self._next_number: int | None = None

    def read(self, payload: bytes) -> SampleBlock:
        number, channels, buttons, *motion_mg = struct.unpack_from(HEADER, payload)
        readings = np.array(unpack_readings(payload)).reshape(-1, channels)
        first = self.place(number)
        if first < self.count:
            raise UserError(
                "the board restarted while recording. Check its battery, and run `myosynth doctor`."
            )
        self.lost_samples += first - self.count
        self.count, self._next_number = first + len(readings), number + len(readings)
        return SampleBlock(first, readings, bool(buttons), motion_mg)

    def read_motion(self, payload: bytes) -> list[list[float]]:
        """Rows of a place on the count, three accelerations in g, and three rates in °/s."""
        if self._next_number is None:
            return []
        rows = [
            [
                self.count + (number - self._next_number + 0x8000) % 0x10000 - 0x8000,
                *(each / COUNTS_PER_G for each in counts[:3]),
                *(10 * each / COUNTS_PER_10_DPS for each in counts[3:]),
            ]
            for number, *counts in struct.iter_unpack(FIELDS, payload)
        ]
        # The first may have been taken for an earlier listener.
        return [row for row in rows if 0 <= rows[-1][0] - row[0] < _MOTION_SAMPLES]

    def place(self, number: int) -> int:
        """Where a sample that the board numbers like this lies on the count."""
        if self._next_number is None:
            return self.count
        half = NUMBER_MASK // 2
        return self.count + ((number - self._next_number + half) & NUMBER_MASK) - half
