"""Training a gesture model, and testing it on later repetitions."""

from collections.abc import Callable, Sequence
from dataclasses import asdict

import numpy as np

from myocore.documents import Document
from myocore.emg import MAX_CHANNELS
from myocore.gestures import NAMES
from myocore.model import MAX_GESTURES, Model
from myosynth.common.errors import UserError
from myosynth.gestures import fitting
from myosynth.gestures.examples import BLOCKS_PER_S, SILENT_LABELS, Repetition, find_repetitions
from myosynth.gestures.model_file import ModelFile
from myosynth.gestures.offline import measure_levels
from myosynth.gestures.trial import Trial, try_model, typical_levels
from myosynth.recordings import sensor_feed
from myosynth.recordings.recording import Recording, found_labels
from myosynth.recordings.sensor_feed import Scaling
from myosynth.rig import Rig

_LEAST_S = 1.0  # of each gesture

Recipe = Callable[[Sequence[Repetition], Sequence[str], Sequence[str]], Document]


def train(
    recordings: Sequence[Recording],
    channels: Sequence[str] | None,
    rig: Rig,
    side: str = "left",
    fit: Recipe = fitting.fit,
    scaling: Scaling | None = None,
) -> tuple[ModelFile, Trial | None]:
    """The model from every repetition; and its trial, if each gesture was repeated."""
    channels = channels or list(recordings[0].signals)
    check_recordings(recordings, channels)
    scaling = scaling or sensor_feed.fit_scaling(
        recordings, channels, sensor_feed.guess_kind(recordings[0], channels)
    )
    repetitions = [
        repetition
        for recording in recordings
        for repetition in find_repetitions(
            recording,
            measure_levels(recording, channels, scaling, rig.band(side).signal, rig.mains_hz),
        )
    ]
    gestures = _gestures(recordings, repetitions)
    document: Document = fit(repetitions, channels, gestures) | {"recording": asdict(scaling)}
    typical = 100 * typical_levels(repetitions, gestures) / document["peak_level"]
    document["typical_percent"] = np.rint(typical).astype(int).tolist()
    return ModelFile.of(document), _trial(repetitions, channels, gestures, fit, rig.band(side).care)


def check_recordings(recordings: Sequence[Recording], channels: Sequence[str]) -> None:
    if not 1 <= len(set(channels)) == len(channels) <= MAX_CHANNELS:
        raise UserError(
            f"a band takes 1 to {MAX_CHANNELS} different channels, and these are: "
            f"{', '.join(channels) or 'none'}. Choose the muscle signals with --channels."
        )
    for recording in recordings:
        if recording.labels is None or not recording.labels.any():
            raise UserError(
                f"{recording.name} has no labels. Add a label column that says rest, fist, "
                "flexion or extension on each row, or name one with --label-column."
            )
        for name, values in zip(channels, recording.channels(channels), strict=True):
            if not np.ptp(values):
                raise UserError(
                    f"{name} never changes in {recording.name}. Check its electrodes and record "
                    "again, or leave it out with --channels."
                )


def _gestures(recordings: Sequence[Recording], repetitions: Sequence[Repetition]) -> list[str]:
    labelled = [each.labels for each in recordings if each.labels is not None]
    labels = set(np.unique(np.concatenate(labelled)).tolist()) - {"", *SILENT_LABELS}
    gestures = ["rest", *(name for name in NAMES if name in labels), *sorted(labels - set(NAMES))]
    if not 2 <= len(gestures) <= MAX_GESTURES:
        raise UserError(
            f"training needs rest and 1 to {MAX_GESTURES - 1} gestures, and the labels name "
            f"{len(labels)}. They are: {found_labels(*recordings)}. Label the rows rest, fist, "
            "flexion or extension, or use --rename OLD=NEW, where an empty NEW leaves one out."
        )
    if not any(np.isin(each, ("rest", "idle")).any() for each in labelled):
        pairs = zip(gestures[1:], ("rest", "fist"), strict=False)
        example = ",".join(f"{old}={new}" for old, new in pairs if old not in NAMES)
        raise UserError(
            f"training needs the label rest, and the labels are: {found_labels(*recordings)}. "
            f"Say what each one is, like --rename {example or 'OLD=rest'}. "
            "`--rename =rest` names the rows that have no label."
        )
    for gesture in gestures:
        held_s = (
            sum(each.end - each.start for each in repetitions if each.label == gesture)
            / BLOCKS_PER_S
        )
        if held_s < _LEAST_S:
            raise UserError(
                f"{gesture!r} is held for only {held_s:.1f} s. Record at least {_LEAST_S:g} s of "
                "it; three repetitions of 3 s are better. "
                f"The labels are: {found_labels(*recordings)}."
            )
    return gestures


def _trial(
    repetitions: Sequence[Repetition],
    channels: Sequence[str],
    gestures: list[str],
    fit: Recipe,
    care: int,
) -> Trial | None:
    earlier: list[Repetition] = []
    later: list[Repetition] = []
    for label in sorted({each.label for each in repetitions}):
        same = [each for each in repetitions if each.label == label]
        if len(same) == 1 and label in gestures:
            return None
        kept = max(1, 2 * len(same) // 3)
        earlier += same[:kept]
        later += same[kept:]

    return try_model(Model(fit(earlier, channels, gestures), care), later)
