"""Playing a WAV file through the sound card."""

import shutil
import subprocess
import wave
from pathlib import Path

# Tried when sounddevice cannot play: most Linux desktops have one of these but no PortAudio.
_SYSTEM_PLAYERS = ("pw-play", "paplay", "aplay", "afplay")
_BLOCK_FRAMES = 4096


class NoSoundError(Exception):
    """Says what is missing."""


def play(wav: Path) -> None:
    try:
        _play_with_sounddevice(wav)
    except NoSoundError:
        for player in filter(None, map(shutil.which, _SYSTEM_PLAYERS)):
            if (
                subprocess.run([player, wav.resolve()], capture_output=True, check=False).returncode
                == 0
            ):
                return
        raise


def _play_with_sounddevice(wav: Path) -> None:
    try:
        import sounddevice
    except ImportError as error:
        raise NoSoundError(
            "the sounddevice package is missing (pip install sounddevice)"
        ) from error
    except OSError as error:
        raise NoSoundError(
            "the PortAudio library is missing (on Debian or Ubuntu: apt install libportaudio2)"
        ) from error
    try:
        with (
            wave.open(str(wav)) as audio,
            sounddevice.RawOutputStream(audio.getframerate(), channels=1, dtype="int16") as stream,
        ):
            while block := audio.readframes(_BLOCK_FRAMES):
                stream.write(block)
    except sounddevice.PortAudioError as error:
        raise NoSoundError(f"there is no working sound card ({error})") from error
