"""The EEG speaker: one channel in, and the name of each second's strongest rhythm out."""

import bluetooth

from myoboard import panel
from myoboard.sampler import Sampler
from myoboard.storage import Storage
from myoboard.talker import BLOCK_SAMPLES, Talker
from myocore.documents import Document
from myocore.eeg import BANDS, CLIPPING, FAULTS, LOOSE, BandFinder
from myocore.settings import talker_defaults
from myocore.spectrum import RATE_HZ


class Headset(Talker):
    def __init__(self, ble: bluetooth.BLE) -> None:
        storage = Storage()
        settings = storage.load_settings(talker_defaults("eeg"))
        sampler = Sampler([settings["eeg_pin"]], RATE_HZ, BLOCK_SAMPLES)
        super().__init__(ble, "eeg", storage, settings, sampler, BANDS)
        self._finder = BandFinder()
        self._has_frame = False

    def _take_block(self, start: int) -> int:
        self._think()  # after a stall, no step was free for it
        self._has_frame = self._finder.gather(self._sampler.samples, start)
        return 0

    def _think(self) -> None:
        """A frame is judged in a step of its own, which keeps the longest one short."""
        if self._has_frame:
            self._has_frame = False
            finder = self._finder
            finder.judge()
            self._speaker.say(finder.band)  # `none` has no clip, so it only ends a word's wait
            self._announce(BANDS[finder.band], RATE_HZ, FAULTS[finder.fault])

    def _attend_panel(self, elapsed_ms: int) -> int:
        if self._finder.fault == LOOSE or self._finder.fault == CLIPPING:
            return panel.FOUR_FLASHES
        return panel.LIT if self._speaker.is_busy else panel.DARK

    def _describe_role(self) -> Document:
        finder = self._finder
        return {"channels": ["eeg"], "band": BANDS[finder.band], "fault": FAULTS[finder.fault]}
