"""A board's SAMPLES messages, put on one count that starts at 0 and includes lost samples."""

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myocore.sample_stream import HEADER, NUMBER_MASK, unpack_readings
from myosynth.errors import UserError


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

    def place(self, number: int) -> int:
        """Where a sample that the board numbers like this lies on the count."""
        if self._next_number is None:
            return self.count
        half = NUMBER_MASK // 2
        return self.count + ((number - self._next_number + half) & NUMBER_MASK) - half
