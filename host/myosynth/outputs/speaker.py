"""The master's built-in voice, on the computer's sound card."""

from copy import copy

from myocore.sound import Sound
from myocore.voice import BLOCK_SAMPLES, RATE_HZ, Voice
from myosynth.outputs.base import Output
from myosynth.outputs.sound_card import NoSoundError


class Speaker(Output):
    def __init__(self) -> None:
        self._voice = Voice()
        self._sound = Sound()  # replaced, never changed, since the card's thread reads it
        try:
            import sounddevice
        except (ImportError, OSError) as error:
            raise NoSoundError(
                "sounddevice or PortAudio is missing (pip install sounddevice; on Debian or "
                "Ubuntu also apt install libportaudio2)"
            ) from error
        try:
            self._stream = sounddevice.RawOutputStream(
                RATE_HZ,
                BLOCK_SAMPLES,
                channels=1,
                dtype="int16",
                latency="low",
                callback=self._fill,
            )
            self._stream.start()
        except sounddevice.PortAudioError as error:
            raise NoSoundError(f"there is no working sound card ({error})") from error

    def play(self, sound: Sound, time_s: float) -> None:
        self._sound = copy(sound)

    def release(self) -> None:
        self._sound = Sound()

    def close(self) -> None:
        self._stream.close()

    def _fill(self, buffer: memoryview, *_: object) -> None:
        self._voice.render(self._sound)
        buffer[:] = self._voice.block.tobytes()
