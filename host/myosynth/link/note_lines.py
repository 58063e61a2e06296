"""The published note player's serial lines, such as `0997x90x65x10x1`, played a note per flex."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from myocore.note_player import NotePlayer
from myosynth.rig import Rig

_LINE = re.compile(rb"\s*(\d{1,4})x-?(\d{1,3})x-?(\d{1,3})x-?(\d{1,3})x(\d)\s*")
_LONGEST_LINE_BYTES = 64
_BASELINE_MV = 950
_TRIGGER_MV = 400
# Raw EMG crosses its baseline all through a flex, so one calm line does not end it.
_CALM_S = 0.12
_CALM_LINES = 20


@dataclass(frozen=True)
class Reading:
    millivolts: int
    angles_deg: tuple[int, int, int]
    is_flagged: bool


class LineReader:
    def __init__(self) -> None:
        self.understood = 0
        self.ignored = 0
        self._pending = b""

    def feed(self, data: bytes) -> Iterator[Reading]:
        *lines, pending = re.split(rb"[\r\n]", self._pending + data)
        if len(pending) > _LONGEST_LINE_BYTES:
            self.ignored += 1
            pending = b"?"  # so that the rest of it cannot pass as a line
        self._pending = pending
        for line in filter(None, lines):
            if match := _LINE.fullmatch(line):
                self.understood += 1
                millivolts, first, second, third, flag = map(int, match.groups())
                yield Reading(millivolts, (first, second, third), flag > 0)
            else:
                self.ignored += 1


class FlexPlayer:
    """Plays the rig's first notes scene, or a standard one."""

    def __init__(self, rig: Rig) -> None:
        master = rig.settings("master")
        scenes = [each for each in master["scenes"] if each["kind"] == "notes"]
        self.sound = NotePlayer(master | (scenes[0] if scenes else {}))
        self._was_flagged = False
        self._calm_lines = _CALM_LINES
        self._flexed_s = 0.0

    def take(self, reading: Reading, time_s: float) -> bool:
        """True if it starts a note: the muscle has left its baseline, or the flag has risen."""
        swing_mv = abs(reading.millivolts - _BASELINE_MV)
        is_flexed = swing_mv > _TRIGGER_MV or (reading.is_flagged and not self._was_flagged)
        self._was_flagged = reading.is_flagged
        if not is_flexed:
            has_rested = time_s - self._flexed_s >= _CALM_S
            self._calm_lines = _CALM_LINES if has_rested else self._calm_lines + 1
            return False
        is_new = self._calm_lines >= _CALM_LINES
        self._calm_lines, self._flexed_s = 0, time_s
        if is_new:
            sound = self.sound
            sound.strike(*reading.angles_deg, 100 * max(swing_mv, _TRIGGER_MV) // _BASELINE_MV)
            if sound.quantiser:
                sound.pitch_cents = sound.quantiser.snap(sound.pitch_cents)
        return is_new
