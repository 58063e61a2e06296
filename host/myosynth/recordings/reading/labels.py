"""Labels from events in time, and under the names that the user wants."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from myosim.signals import Floats
from myosynth.recordings.reading import cells
from myosynth.recordings.reading.current_file import Job, Words
from myosynth.recordings.recording import Recording, found_labels


class Event(NamedTuple):
    onset_s: float
    duration_s: float | None
    text: str


def spread(events: Sequence[Event], time_s: Floats, rate_hz: float, job: Job) -> Words | None:
    """Each sample's event. One with no duration lasts until the next."""
    if not events:
        return None
    onsets_s = np.array([*sorted({each.onset_s for each in events}), np.inf])
    codes, vocabulary = np.zeros(len(time_s), int), {"": 0}
    # Where they overlap, the later or the shorter one shows.
    for event in sorted(events, key=lambda each: (each.onset_s, -(each.duration_s or np.inf))):
        following_s = onsets_s[np.searchsorted(onsets_s[:-1], event.onset_s, "right")]
        end_s = event.onset_s + event.duration_s if event.duration_s else following_s
        start, stop = np.searchsorted(time_s, np.array([event.onset_s, end_s]) - 0.5 / rate_hz)
        codes[start:stop] = vocabulary.setdefault(event.text, len(vocabulary))
    return job.words(list(vocabulary), codes)


def renamed(recording: Recording, job: Job) -> Recording:
    wanted = {cells.tidy_number(job.word(old)): new for old, new in job.hints.new_labels.items()}
    if not wanted:
        return recording
    labels = np.full(len(recording.time_s), "") if recording.labels is None else recording.labels
    found, codes = np.unique(labels, return_inverse=True)
    keys = [cells.tidy_number(label) for label in found.tolist()]
    # No error, since one option serves all the recordings of a command.
    if absent := [old for old in wanted if old and old not in keys]:
        job.warn(f"has no label {', '.join(absent)} to rename. It has: {found_labels(recording)}.")
    names = [wanted.get(key, label) for key, label in zip(keys, found.tolist(), strict=True)]
    return replace(recording, labels=job.words(names, codes))
