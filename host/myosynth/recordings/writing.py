"""Writing a recording: as our CSV, or as EDF+."""

import io
import math
import unicodedata
from collections.abc import Iterator

import numpy as np
from edfio import Edf, EdfAnnotation, EdfSignal
from numpy.typing import NDArray

from myosim.signals import Floats
from myosynth.common.errors import UserError
from myosynth.common.files import as_spreadsheet_text
from myosynth.common.messages import warn
from myosynth.recordings import quality
from myosynth.recordings.reading.edf import PADDING, TRIAL_PREFIX
from myosynth.recordings.recording import MOTION_UNITS, Recording, runs

_BLOCK_ROWS = 10_000
_LONGEST_PADDING_S = 60
_MAX_EDF_SAMPLES = 1 << 30
_EDF_NAME_CHARACTERS = 16
_SMALLEST_LIMIT = 0.001  # edfio spells smaller ones with too many characters
_INT16 = (-32_768, 32_767)


def _cell(text: str) -> str:
    """Semicolons are quoted too, or a spreadsheet that splits on them could find a formula."""
    text = as_spreadsheet_text(text)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"') else text


def csv_blocks(recording: Recording) -> Iterator[str]:
    numbers = recording.columns
    words = {"label": recording.labels, "trial": recording.trials}
    texts = {name: values for name, values in words.items() if values is not None}
    yield ",".join(map(_cell, ["time_s", *numbers, *texts])) + "\n"
    row_format = "%r" + ",%.12g" * len(numbers) + ",%s" * len(texts) + "\n"
    for start in range(0, len(recording.time_s), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        columns = [[round(time_s, 9) for time_s in recording.time_s[rows].tolist()]]
        columns += [values[rows].tolist() for values in numbers.values()]
        for values in texts.values():
            cells = {text: _cell(text) for text in np.unique(values[rows]).tolist()}
            columns.append([cells[text] for text in values[rows].tolist()])
        yield "".join([row_format % row for row in zip(*columns, strict=True)])


def edf_bytes(recording: Recording) -> bytes:
    """Continuous EDF+, since MNE and EEGLAB do not follow the gaps in the other kind."""
    per_record = max(1, round(recording.rate_hz))
    record_s = float(f"{per_record / recording.rate_hz:.6g}")
    rate_hz = per_record / record_s

    steps = quality.steps_in_samples(recording)
    longest = max(10, round(_LONGEST_PADDING_S * rate_hz))
    if (steps > longest).any():
        warn(f"EDF+ is padded across gaps, so those over {_LONGEST_PADDING_S} s were shortened.")
    places = np.concatenate(([0], np.cumsum(np.minimum(steps, longest)))).astype(int)
    count = math.ceil((places[-1] + 1) / per_record) * per_record
    if count * len(recording.columns) > _MAX_EDF_SAMPLES:
        raise UserError(f"{recording.name} is too long for EDF+ with its gaps padded. Split it.")
    repeats = np.diff(places, append=count)

    def note(text: str, start: int, stop: int) -> EdfAnnotation:
        return EdfAnnotation(round(start / rate_hz, 7), round((stop - start) / rate_hz, 7), text)

    notes = [
        note(PADDING, places[row] + 1, places[row] + repeats[row])
        for row in np.flatnonzero(repeats > 1)
    ]
    for prefix, names in (("", recording.labels), (TRIAL_PREFIX, recording.trials)):
        if names is not None:
            for take in recording.takes:
                notes += [
                    note(
                        prefix + names[take][run][0],
                        places[take][run][0],
                        places[take][run][-1] + 1,
                    )
                    for run in runs(names[take])
                ]
    units = recording.units | {name: MOTION_UNITS[name] for name in recording.motion}
    file = io.BytesIO()
    try:
        signals = [
            _edf_signal(label, units.get(name, ""), values, repeats, rate_hz)
            for label, (name, values) in zip(
                _edf_names(list(recording.columns)), recording.columns.items(), strict=True
            )
        ]
        Edf(signals, data_record_duration=record_s, annotations=notes).write(file)
    except ValueError as error:
        raise UserError(
            f"{recording.name} does not fit EDF+ ({error}). Rescale it, or write CSV."
        ) from error
    return file.getvalue()


def _ascii(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def _edf_names(names: list[str]) -> list[str]:
    short: list[str] = []
    for place, name in enumerate(names, 1):
        label = _ascii(name)[:_EDF_NAME_CHARACTERS].strip()
        short.append(label if label and label not in short else f"{label[:12]}_{place}")
        if short[-1] != name:
            warn(f"EDF+ allows 16 ASCII characters in a name, so {name} became {short[-1]}.")
    return short


def _edf_signal(
    name: str, unit: str, values: Floats, repeats: NDArray[np.int_], rate_hz: float
) -> EdfSignal:
    low, high = float(values.min()), float(values.max())
    if _INT16[0] <= low and high <= _INT16[1] and (values == np.rint(values)).all():
        limits: tuple[float, float] = _INT16  # counts stay exact
    else:
        # The header has eight characters for each limit.
        scale = 10 ** max(0, 6 - len(str(int(max(-low, high)))))
        low, high = (math.floor(low * scale) - 1) / scale, (math.ceil(high * scale) + 1) / scale
        limits = (
            low if abs(low) >= _SMALLEST_LIMIT else -_SMALLEST_LIMIT,
            high if abs(high) >= _SMALLEST_LIMIT else _SMALLEST_LIMIT,
        )
        step = (limits[1] - limits[0]) / 2**16
        if 0 < np.median(np.abs(np.diff(values))) < step:
            warn(f"the 16 bits of EDF+ lose detail in {name}: they have a step of {step:.2g}.")
    return EdfSignal(
        np.repeat(values, repeats),
        rate_hz,
        label=name,
        physical_dimension=_ascii(unit),
        physical_range=limits,
    )
