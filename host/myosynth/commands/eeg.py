import math
from pathlib import Path
from typing import Annotated

import typer

from myosynth.commands.options import Reader
from myosynth.common.errors import UserError
from myosynth.common.messages import tell, warn

_LEAST_RATE_HZ = 80


def eeg(
    read: Reader,
    recording: Annotated[Path, typer.Argument(metavar="REC")],
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column. Default: the first signal.")
    ] = None,
    counts_per_unit: Annotated[
        float | None,
        typer.Option(metavar="N", help="The gain into the board's ADC. Default: fitted."),
    ] = None,
) -> None:
    """Run the EEG board's own code over a recording, and print each second's band as CSV."""
    from myocore.eeg import BANDS, NONE
    from myosynth.speech.eeg_bands import find_bands

    if counts_per_unit is not None and not 0 < counts_per_unit < math.inf:
        raise UserError("--counts-per-unit must be above 0. Leave it out to have it fitted.")
    take = read(recording)
    if not take.signals:
        raise UserError(f"{recording} has no signal column. Give a recording of EEG.")
    name = channel.strip().lower() if channel else next(iter(take.signals))
    frames = list(find_bands(take, name, counts_per_unit))
    if not frames:
        raise UserError(f"{recording} has no unbroken second of signal. Record for longer.")
    if not channel and len(take.signals) > 1:
        tell(f"Reading {name}. --channel chooses among {', '.join(take.signals)}.")
    if take.rate_hz < _LEAST_RATE_HZ:
        warn(f"at {take.rate_hz:g} Hz, {recording} cannot hold all of beta, which reaches 40 Hz.")
    print("time_s,band,fault", *BANDS[:NONE], sep=",")
    for frame in frames:
        shares = (f"{share:.3f}" for share in frame.shares)
        print(f"{frame.time_s:.3f}", frame.band, frame.fault, *shares, sep=",")
