"""Speech clips for the boards: 8 kHz, unsigned 8-bit, mono WAV.

`python -m myosynth.speech.clips FOLDER [WORD...]` makes those words, or else the four bands' names.
"""

import io
import shutil
import struct
import subprocess
import sys
import tempfile
import warnings
import wave
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from myocore.clip import RATE_HZ, clip_path
from myocore.eeg import BANDS, NONE
from myosim.signals import Floats
from myosynth.common.errors import UserError
from myosynth.common.files import read_bytes, replacing
from myosynth.recordings.adc_counts import resampled

LONGEST_S = 10

_WORDS_PER_MINUTE = 140  # slower than espeak-ng's own, for a small loudspeaker
_SILENCE = 0.01  # of the peak
_FADE_SAMPLES = 40


def find_espeak() -> str:
    if found := shutil.which("espeak-ng"):
        return found
    raise UserError(
        "espeak-ng is needed to speak a phrase, and is not installed. Install it (apt install "
        "espeak-ng, brew install espeak-ng, or winget install espeak-ng), or use a WAV file."
    )


def synthesise(phrase: str, wav: Path, voice: str = "en-us") -> None:
    """Write espeak-ng's own 16-bit WAV."""
    if not phrase.strip():
        raise UserError("there is no phrase to speak. Give at least one word.")
    # The phrase goes to standard input, where it cannot be taken for an option.
    command = [find_espeak(), "-v", voice, "-s", str(_WORDS_PER_MINUTE), "-b", "1", "-w", str(wav)]
    done = subprocess.run(
        [*command, "--stdin"], input=phrase.encode(), capture_output=True, check=False
    )
    if done.returncode or not wav.exists():
        raise UserError(
            f"espeak-ng could not say {phrase!r}: {done.stderr.decode(errors='replace').strip()} "
            "`espeak-ng --voices` lists its voices."
        )


def clip_from_phrase(phrase: str, voice: str = "en-us") -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        wav = Path(folder, "phrase.wav")
        synthesise(phrase, wav, voice)
        return _as_clip(wav.read_bytes(), f"the phrase {phrase!r}")


def clip_from_wav(path: Path) -> bytes:
    return _as_clip(read_bytes(path, "sound"), str(path))


def _decode(data: bytes, name: str) -> Floats:
    try:
        with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
            rate_hz, frames = wavfile.read(io.BytesIO(data))
    # SciPy meets a missing or empty chunk with the last two.
    except (ValueError, EOFError, struct.error, UnboundLocalError, ZeroDivisionError) as error:
        raise UserError(f"{name} is not a readable WAV file. Export it as PCM WAV.") from error
    if rate_hz < 1000 or not frames.size or not np.isfinite(frames).all():
        raise UserError(f"{name} holds no usable sound. Export it again as PCM WAV.")
    mono = frames.astype(float).reshape(len(frames), -1).mean(axis=1)
    return resampled(mono - np.median(mono), rate_hz, RATE_HZ)


def _as_clip(data: bytes, name: str) -> bytes:
    """Trimmed, as loud as 8 bits allow, and faded to mid-scale so that it makes no click."""
    sound = _decode(data, name)
    peak = np.abs(sound).max()
    if not peak:
        raise UserError(f"{name} is silent. Choose another.")
    audible = np.flatnonzero(np.abs(sound) > _SILENCE * peak)
    sound = np.pad(sound[audible[0] : audible[-1] + 1] / peak, 1)
    if len(sound) > LONGEST_S * RATE_HZ:
        raise UserError(f"{name} lasts {len(sound) / RATE_HZ:.1f} s. Cut it to {LONGEST_S} s.")
    from_start = np.arange(len(sound))
    sound *= np.minimum(np.minimum(from_start, from_start[::-1]) / _FADE_SAMPLES, 1)
    clip = io.BytesIO()
    with wave.open(clip, "wb") as audio:
        audio.setparams((1, 1, RATE_HZ, len(sound), "NONE", ""))
        audio.writeframes(np.rint(128 + 127 * sound).astype(np.uint8).tobytes())
    return clip.getvalue()


def write_clips(folder: Path, words: Sequence[str]) -> None:
    for word in words:
        clip = clip_from_phrase(word)
        with replacing(folder / Path(clip_path(word)).name) as file:
            file.write(clip)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit("Usage: python -m myosynth.speech.clips FOLDER [WORD...]")
    try:
        write_clips(Path(sys.argv[1]), sys.argv[2:] or BANDS[:NONE])
    except UserError as error:
        sys.exit(f"Error: {error}")
