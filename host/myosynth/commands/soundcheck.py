from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from myocore.documents import Document
from myosynth.commands.options import Reach, Reader
from myosynth.common.errors import UserError
from myosynth.common.messages import tell

_TURN_S = 4.4  # three gestures and a first rest make 15 s
_REST_S = 1.8


def soundcheck(
    reach: Reach,
    read: Reader,
    subject: Annotated[
        str | None,
        typer.Argument(metavar="[BAND | MODEL]", help="left or right; or a model file, with REC."),
    ] = None,
    recording: Annotated[
        Path | None,
        typer.Argument(metavar="[REC]", help="A labelled recording, in place of a band."),
    ] = None,
) -> None:
    """Say in 15 seconds whether a band's model still fits, and if not, why."""
    from myosynth.boards.capture import SAFETY, Capture, shuffled_prompts
    from myosynth.gestures.model_file import ModelFile, load_model
    from myosynth.gestures.soundcheck import Verdict
    from myosynth.gestures.soundcheck import soundcheck as check
    from myosynth.link.base import Link

    async def work(link: Link, status: Document) -> Verdict:
        if "peak_level" not in status:
            raise UserError(f"this is the {status['role']} board. Connect to a band.")
        capture = Capture(status)
        model = ModelFile.of(await link.request("model") | {"recording": asdict(capture.scaling)})
        tell(SAFETY)
        prompts = shuffled_prompts(model.model.gestures[1:], 1, _TURN_S - _REST_S, _REST_S)
        await capture.run(link, prompts)
        return check(model, capture.recording(), reach.wiring.as_deployed(status), status["role"])

    if subject and recording:
        verdict = check(load_model(Path(subject)), read(recording), reach.wiring)
    elif subject in (None, "left", "right"):
        verdict = reach.visit(subject, work)
    else:
        raise UserError("name a band (left or right), or give a model and then a recording.")
    print(f"{verdict.cause}: {verdict.trial.accuracy:.0%} right. {verdict.advice}")
    print(verdict.trial.table())
    raise typer.Exit(0 if verdict.cause == "fits" else 1)
