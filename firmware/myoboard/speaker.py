"""Says words from flash, a chunk at a time, with a pause after each.

One word may wait for its turn, and a newer one takes its place.
"""

from array import array

from myoboard.clock import now_ms, ticks_diff
from myoboard.storage import Storage
from myocore.clip import HEADER_BYTES, RATE_HZ, check_header, clip_path, widen
from myocore.documents import Document
from myocore.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from io import BufferedReader

    from myoboard.dac_out import DacOut
    from myoboard.i2s_out import I2sOut

_CHUNK_SAMPLES = const(128)  # half of a DMA buffer
_CHUNK_MS = _CHUNK_SAMPLES * 1000 // RATE_HZ
# A 50 ms stall loses the I2S callback too, so the buffer outlasts that and the wait for it.
_BUFFER_MS = const(192)
_MOST_POLLS = const(12)  # of 4 ms; room for two chunks comes every 32 ms


def _open_clip(path: str) -> "BufferedReader":
    """It stays open, since opening a file allocates."""
    file = open(path, "rb")  # noqa: SIM115
    try:
        check_header(file.read(HEADER_BYTES), file.seek(0, 2))
    except ValueError:
        file.close()
        raise
    return file


def _make_output(settings: Document) -> "DacOut | I2sOut":
    if settings["speech"] == "dac":
        from myoboard.dac_out import DacOut

        return DacOut(settings["dac_pin"], RATE_HZ)
    from myoboard.i2s_out import I2sOut

    return I2sOut(settings["i2s_pins"], RATE_HZ, _CHUNK_SAMPLES, _BUFFER_MS, _MOST_POLLS)


class Speaker:
    def __init__(self, settings: Document, storage: Storage, words: "Sequence[str]") -> None:
        """A word without a clip is not said."""
        self._clips = [storage.attempt(clip_path(word), _open_clip) for word in words]
        self._words = words
        self.is_busy = False  # with a word, or the pause after it
        self.is_pacing = False  # while it is, time not spent in `poll` is a gap in the sound
        self._out = _make_output(settings)
        self._is_paced = settings["speech"] == "dac"
        self._gain = settings["volume_percent"] * 256 // 100
        self._pause_ms = settings["pause_ms"]
        self._chunk = bytearray(_CHUNK_SAMPLES)
        self._block = array("H", bytes(2 * _CHUNK_SAMPLES))
        self._playing: BufferedReader | None = None
        self._waiting: BufferedReader | None = None
        self._is_half_full = False
        self._started_ms = 0
        self._busy_ms = 0

    def spoken_words(self) -> list[str]:
        return [word for word, clip in zip(self._words, self._clips) if clip]

    def say(self, word: int) -> None:
        self._waiting = self._clips[word]

    def poll(self) -> None:
        if self._playing:
            if self._out.poll():
                self._play_chunk(self._playing)
        elif self.is_busy:
            self.is_busy = ticks_diff(now_ms(), self._started_ms) < self._busy_ms
        elif self._waiting:
            clip = self._playing = self._waiting
            self._waiting = None
            self.is_busy = True
            self.is_pacing = self._is_paced
            self._started_ms = now_ms()
            self._busy_ms = self._pause_ms + _CHUNK_MS  # by which I2S may start late
            clip.seek(HEADER_BYTES)

    def stop(self) -> None:
        self._out.stop()
        for clip in self._clips:
            if clip:
                clip.close()  # a deploy may be about to replace it

    def _play_chunk(self, clip: "BufferedReader") -> None:
        count = clip.readinto(self._chunk)
        # Silence fills the last buffer, or the start of the next word would be lost in it.
        if count or self._is_half_full:
            self._is_half_full = not self._is_half_full
            widen(self._chunk, count, self._gain, self._block, _CHUNK_SAMPLES)
            self._out.write(self._block)
            self._busy_ms += count * 1000 // RATE_HZ
        else:
            self._playing = None
            self.is_pacing = False
