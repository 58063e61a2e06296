"""The words in a recording."""

from collections.abc import Iterator, Sequence

from myosynth.common.errors import UserError
from myosynth.link.sample_source import Block
from myosynth.recordings.recording import Recording
from myosynth.words.board_model import BoardModel
from myosynth.words.model import LEAST_RATE_HZ, Model
from myosynth.words.segmenting import Segmenter
from myosynth.words.trials import cut, marked_spans, match_channels, signal_names

_BLOCK_SAMPLES = 1000


def find_words(
    model: Model, recording: Recording, channels: Sequence[str] | None = None
) -> Iterator[tuple[float, str]]:
    """The time and label of each trial or press of the button, or else of each detected word."""
    if round(recording.rate_hz) < LEAST_RATE_HZ:
        raise UserError(
            f"{recording.name} is sampled at {recording.rate_hz:g} Hz, too slowly for speech. "
            "Record at the rate used for training."
        )
    columns = match_channels(model.channels, channels or signal_names(recording), recording.name)
    if spans := marked_spans(recording):
        for utterance in cut(recording, columns, spans):
            yield utterance.time_s, model.label(utterance)
        return
    for take in cut(recording, columns, recording.takes):
        if isinstance(model, BoardModel):
            yield from model.detect(take)
            continue
        starts = range(0, take.signal.shape[1], _BLOCK_SAMPLES)
        blocks = (Block(take.signal[:, at : at + _BLOCK_SAMPLES]) for at in starts)
        for utterance in Segmenter(model, take.rate_hz).utterances(blocks):
            yield take.time_s + utterance.time_s, model.label(utterance)
