"""The wearer's peak effort, which sets the band's gain."""

from myocore.documents import Document, checked_header
from myocore.model import checked_peak_level
from myocore.viper import ptr32

FORMAT = "myosynth-calibration"
VERSION = 1


class PeakMeter:
    """The highest sustained level on any channel. Smooths over 320 ms, so a knock is no peak."""

    def __init__(self) -> None:
        self.peak_level = 0
        self._total = 0

    def update(self, levels: ptr32) -> None:
        self._total += max(levels) - (self._total >> 6)
        self.peak_level = max(self.peak_level, self._total >> 6)


def calibration_document(peak_level: int) -> Document:
    return {"format": FORMAT, "version": VERSION, "peak_level": peak_level}


def stored_peak_level(document: object) -> int:
    return checked_peak_level(checked_header(document, FORMAT, VERSION))
