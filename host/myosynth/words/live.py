"""The words in a live stream, and a voice to say them."""

import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

from myosynth.common.errors import UserError
from myosynth.common.messages import warn
from myosynth.link.sample_source import Block, Source
from myosynth.outputs import sound_card
from myosynth.speech.clips import synthesise
from myosynth.words.model import UNKNOWN, Model
from myosynth.words.segmenting import Segmenter
from myosynth.words.trials import match_channels

UNSPOKEN = (UNKNOWN, "rest", "silence", "noise")


def hear_words(
    model: Model,
    source: Source,
    channels: Sequence[str] | None = None,
    detects_onsets: bool = True,
    seconds: float | None = None,
) -> Generator[tuple[float, str], None, None]:
    """The time and label of each utterance, until the source ends or has given `seconds`."""
    if strangers := [name for name in channels or () if name not in source.channels]:
        raise UserError(
            f"there is no channel {strangers[0]}. Choose from {', '.join(source.channels)}."
        )
    names = match_channels(model.channels, channels or source.channels, "the device")
    rows = [list(source.channels).index(name) for name in names]

    def blocks() -> Generator[Block, None, None]:
        count = 0
        with closing(source.blocks()) as stream:
            for block in stream:
                yield Block(block.samples[rows], block.is_pressed)
                count += block.samples.shape[1]
                if seconds is not None and count >= seconds * source.rate_hz:
                    return

    with closing(blocks()) as stream:
        for utterance in Segmenter(model, source.rate_hz, detects_onsets).utterances(stream):
            yield utterance.time_s, model.label(utterance)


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
