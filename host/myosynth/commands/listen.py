import contextlib
from pathlib import Path
from typing import Annotated

import typer

from myosynth.commands.word_options import HEADER, ChannelsOption, channel_names, print_row
from myosynth.messages import tell, warn


def listen(
    model: Annotated[Path, typer.Argument(help="From `myosynth train words`.")],
    cyton: Annotated[str, typer.Option(metavar="PORT", help="The serial port of its dongle.")],
    channels: ChannelsOption = None,
    button: Annotated[
        bool, typer.Option("--button", help="Hear only what is said while D17 is held.")
    ] = False,
    speak: Annotated[bool, typer.Option(help="Say each word, with espeak-ng.")] = True,
    seconds: Annotated[
        float | None, typer.Option(min=0, metavar="N", help="Default: until Ctrl-C.")
    ] = None,
) -> None:
    """Print silent words as CSV, and speak them, live from an OpenBCI Cyton."""
    from myosynth.cyton import Cyton
    from myosynth.words.live import hear_words, speaking
    from myosynth.words.model_file import load_word_model

    loaded, source = load_word_model(model), Cyton(cyton)
    heard = hear_words(loaded, source, channel_names(channels), not button, seconds)
    with contextlib.suppress(KeyboardInterrupt), speaking(loaded.words if speak else []) as say:
        tell(f"Listening for {', '.join(loaded.words)}. Ctrl-C stops.")
        print(HEADER, flush=True)
        for time_s, label in heard:
            print_row(time_s, label)
            say(label)
    if source.lost_samples:
        warn(f"{source.lost_samples} samples were lost. Move the dongle nearer to the Cyton.")
