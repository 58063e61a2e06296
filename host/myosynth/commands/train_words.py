from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from myosynth.commands.options import ChannelsOption, Reader, channel_names
from myosynth.common.errors import UserError
from myosynth.common.messages import tell, warn
from myosynth.words.recipe import RECIPES, Classifier, Features, Filter, Preset, Recipe, Reduction

_STAGE = "Replaces this stage of the recipe."


def _choose(preset: Preset, **stages: object) -> Recipe | None:
    changes = {name: choice for name, choice in stages.items() if choice}
    if preset is Preset.BOARD:
        if changes:
            raise UserError(f"the board's recipe is fixed. Leave out --{min(changes)}.")
        return None
    recipe = replace(RECIPES[preset], **changes)  # type: ignore[arg-type]
    is_sequence = recipe.features is Features.SAMPLES and recipe.reduction is Reduction.NONE
    if recipe.classifier is Classifier.CNN and not is_sequence:
        raise UserError("the CNN reads samples in order. Use --features samples --reduction none.")
    return recipe


def words(
    read: Reader,
    recordings: Annotated[list[Path], typer.Argument(metavar="REC...")],
    out: Annotated[Path, typer.Option(metavar="MODEL", help="Where the model goes.")],
    channels: ChannelsOption = None,
    recipe: Annotated[
        Preset, typer.Option(help="`board` is for the throat board; the last three are published.")
    ] = Preset.DEFAULT,
    filter: Annotated[Filter | None, typer.Option(help=_STAGE)] = None,
    features: Annotated[Features | None, typer.Option(help=_STAGE)] = None,
    reduction: Annotated[Reduction | None, typer.Option(help=_STAGE)] = None,
    classifier: Annotated[Classifier | None, typer.Option(help=_STAGE)] = None,
) -> None:
    """Train a model of silent words, and report its accuracy on later, unseen trials."""
    from myosynth.words.leaks import find_leaks
    from myosynth.words.model_file import save_word_model
    from myosynth.words.training import train
    from myosynth.words.trials import labelled_utterances, signal_names

    if any(out.resolve() == path.resolve() for path in recordings):
        raise UserError(f"--out names the recording {out}. Choose another name for the model.")
    chosen = _choose(
        recipe, filter=filter, features=features, reduction=reduction, classifier=classifier
    )
    takes = [read(path) for path in recordings]
    names = channel_names(channels) or signal_names(takes[0])
    if not names:
        raise UserError(f"{takes[0].name} has no signal column. Give a recording of EMG.")
    utterances = [each for take in takes for each in labelled_utterances(take, names)]
    model, outcomes = train(utterances, names, chosen)
    save_word_model(model, out)

    if outcomes:
        right = sum(each.guessed == each.said for each in outcomes)
        print(f"Accuracy on later, unseen trials: {right / len(outcomes):.1%} of {len(outcomes)}")
    for word in model.words:
        guesses = Counter(each.guessed for each in outcomes if each.said == word)
        if guesses:
            print(f"  {word}: taken for", ", ".join(f"{g} {n}" for g, n in guesses.most_common()))
        else:
            warn(f"{word!r} was said only once, so it is untested. Record it at least seven times.")
    if leaks := find_leaks(utterances):
        warn(
            f"the labels leak: {', and '.join(leaks)}. The accuracy may come from drift, not from "
            "speech. Record again with the words shuffled within one sitting."
        )
    tell(f"Saved {out}, trained on all {len(utterances)} trials, for {', '.join(names)}.")
    if recipe is Preset.BOARD:
        tell(f"To put it on the board: myosynth deploy throat --model {out}")
