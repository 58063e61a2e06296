from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from myosynth.commands.options import (
    ChannelsOption,
    Reach,
    channel_names,
)
from myosynth.common.errors import UserError
from myosynth.common.messages import tell, warn
from myosynth.common.saving import event_lines


def listen(
    reach: Reach,
    model: Annotated[
        Path | None,
        typer.Argument(help="From `myosynth train words`. Default: the throat board's own."),
    ] = None,
    cyton: Annotated[
        str | None, typer.Option(metavar="PORT", help="Use an OpenBCI Cyton: its dongle's port.")
    ] = None,
    channels: ChannelsOption = None,
    button: Annotated[
        bool,
        typer.Option("--button", help="Hear only what is said with the talk button or D17 held."),
    ] = False,
    speak: Annotated[bool, typer.Option(help="Say each word, with espeak-ng.")] = True,
    seconds: Annotated[
        float | None, typer.Option(min=0, metavar="N", help="Default: until Ctrl-C.")
    ] = None,
) -> None:
    """Print silent words as CSV, and speak them, live from the throat board or a Cyton."""
    from myosynth.boards.diagnosis import TEACHING
    from myosynth.link.cyton import Cyton
    from myosynth.words.board_source import board_source
    from myosynth.words.live import hear_words
    from myosynth.words.model_file import load_word_model

    if cyton and (reach.port or reach.ble or reach.sim):
        raise UserError("--cyton cannot go with --port, --ble or --sim. Choose one.")
    if not model and (cyton or channels or button):
        raise UserError("--cyton, --channels and --button need a model. Name one.")
    loaded, names = load_word_model(model) if model else None, channel_names(channels)
    if cyton and loaded:
        device = Cyton(cyton)
        _relay(hear_words(loaded, device, names, not button, seconds), loaded.words, speak)
        if device.lost_samples:
            warn(f"{device.lost_samples} samples were lost. Move the dongle nearer to the Cyton.")
        return

    with board_source(reach.wiring, reach.route) as board:
        words = loaded.words if loaded else board.words
        if not words:
            raise UserError(f"the board knows no words. Name a model, or teach it. {TEACHING}")
        board.offer(words)
        if loaded:
            _relay(hear_words(loaded, board, names, not button, seconds), words, speak)
        else:
            _relay(board.own_words(seconds), words, speak)
    if board.lost_samples:
        warn(f"{board.lost_samples} samples were lost. Move nearer, or run `myosynth doctor`.")


def _relay(
    heard: Generator[tuple[float, str], None, None], words: Sequence[str], speak: bool
) -> None:
    from myosynth.speech.speaking import speaking

    with suppress(KeyboardInterrupt), speaking(words if speak else []) as say, closing(heard):
        tell(f"Listening for {', '.join(words)}. Ctrl-C stops.")
        print("time_s,label", flush=True)
        for time_s, label in heard:
            print(event_lines([(time_s, label)]), end="", flush=True)
            say(label)
