"""The EEG speaker: one channel in, and the name of each second's strongest rhythm out."""

import bluetooth

from myoboard import panel
from myoboard.sampler import Sampler
from myoboard.storage import Storage
from myoboard.talker import BLOCK_SAMPLES, Talker
from myocore.documents import Document
from myocore.eeg import BANDS, CLIPPING, FAULTS, LOOSE, BandFinder
from myocore.spectrum import RATE_HZ


class Headset(Talker):
    def __init__(self, ble: bluetooth.BLE) -> None:
        storage = Storage()
        settings = storage.load_settings("eeg")
        sampler = Sampler([settings["eeg_pin"]], RATE_HZ, BLOCK_SAMPLES)
        super().__init__(ble, "eeg", storage, settings, sampler, BANDS)
        self._finder = BandFinder()

    def _take_block(self, start: int) -> int:
        finder = self._finder
        if finder.add_block(self._sampler.samples, start):
            self._speaker.say(finder.band)  # `none` has no clip, so it only ends a word's wait
            self._announce(BANDS[finder.band], RATE_HZ - BLOCK_SAMPLES, FAULTS[finder.fault])
        return 0

    def _attend_panel(self, elapsed_ms: int) -> int:
        if self._finder.fault == LOOSE or self._finder.fault == CLIPPING:
            return panel.FOUR_FLASHES
        return panel.LIT if self._speaker.is_busy else panel.DARK

    def _describe_role(self) -> Document:
        finder = self._finder
        return {"channels": ["eeg"], "band": BANDS[finder.band], "fault": FAULTS[finder.fault]}
