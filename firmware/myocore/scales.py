"""Snapping a pitch to a scale. Pitches are cents above the C at 0 V."""

ROOTS = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
SCALES = {
    "chromatic": (0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11),
    "major": (0, 2, 4, 5, 7, 9, 11),
    "minor": (0, 2, 3, 5, 7, 8, 10),
    "dorian": (0, 2, 3, 5, 7, 9, 10),
    "pentatonic": (0, 2, 4, 7, 9),
    "minor-pentatonic": (0, 3, 5, 7, 10),
    "blues": (0, 3, 5, 6, 7, 10),
}

_HYSTERESIS_CENTS = 20  # past the midpoint, so that a trembling arm does not trill


class Quantiser:
    def __init__(self, scale: str, root: str, top_cents: int) -> None:
        self._notes_cents = [
            100 * semitone
            for semitone in range(top_cents // 100 + 1)
            if (semitone - ROOTS.index(root)) % 12 in SCALES[scale]
        ]
        self._index = 0

    def snap(self, cents: int) -> int:
        notes = self._notes_cents
        index = self._index
        if abs(cents - notes[index]) > _HYSTERESIS_CENTS:
            # Judge from a little nearer the held note.
            cents += _HYSTERESIS_CENTS if cents < notes[index] else -_HYSTERESIS_CENTS
            while index + 1 < len(notes) and 2 * cents > notes[index] + notes[index + 1]:
                index += 1
            while index > 0 and 2 * cents < notes[index - 1] + notes[index]:
                index -= 1
            self._index = index
        return notes[index]
