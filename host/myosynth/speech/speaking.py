"""Saying words on the sound card."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from myosynth.common.errors import UserError
from myosynth.common.messages import warn
from myosynth.outputs import sound_card
from myosynth.speech.clips import synthesise
from myosynth.words.model import UNKNOWN

UNSPOKEN = (UNKNOWN, "rest", "silence", "noise")


@contextmanager
def speaking(words: Sequence[str]) -> Iterator[Callable[[str], None]]:
    """Yields a function that says a word in the background, so that listening goes on.

    One word may wait behind the one being said, and a newer word takes its place. Where nothing
    can be said, there is one warning.
    """
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as player:
        wavs = {
            word: Path(folder, f"{n}.wav") for n, word in enumerate(words) if word not in UNSPOKEN
        }
        waiting: Future[None] | None = None

        def fall_silent(cause: str) -> None:
            wavs.clear()
            warn(f"words will be printed but not spoken: {cause}")

        def play(word: str) -> None:
            try:
                if word in wavs:
                    sound_card.play(wavs[word])
            except sound_card.NoSoundError as error:
                fall_silent(f"{error}.")

        def say(word: str) -> None:
            nonlocal waiting
            if word in wavs:
                if waiting:
                    waiting.cancel()
                waiting = player.submit(play, word)

        try:
            for word, wav in wavs.items():
                synthesise(word, wav)
        except UserError as error:
            fall_silent(str(error))
        yield say
