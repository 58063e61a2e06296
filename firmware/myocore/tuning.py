"""From a pitch to the output code that gives 1 V per octave, by the owner's voltmeter readings."""

from myocore.documents import Document, checked_header, checked_int, checked_list
from myocore.viper import micropython

FORMAT = "myosynth-tuning"
VERSION = 1

TOP_CODE = 4095
_UNTUNED = [[0, 0], [4096, 3300]]


class Tuning:
    def __init__(self, points: list[list[int]] = _UNTUNED) -> None:
        """Points are a 12-bit code and the millivolts that it gave, both rising."""
        self.points = points
        # In fifths of a cent, which are sixths of a millivolt.
        self._heights = [6 * millivolts for _, millivolts in points]
        self._top_cents = self._heights[-1] // 5

    @micropython.native
    def code(self, cents: int) -> int:
        """A pitch that the output cannot reach comes down by octaves."""
        while cents > self._top_cents:
            cents -= 1200
        heights = self._heights
        above = 1
        while above + 1 < len(heights) and heights[above] < 5 * cents:
            above += 1
        low_code = self.points[above - 1][0]
        rise = heights[above] - heights[above - 1]
        past = (5 * cents - heights[above - 1]) * (self.points[above][0] - low_code)
        return min(max(low_code + (past + rise // 2) // rise, 0), TOP_CODE)


def tuning_document(driver: str, points: list[list[int]]) -> Document:
    return {"format": FORMAT, "version": VERSION, "driver": driver, "points": points}


def stored_tuning(source: object, driver: str) -> Tuning:
    document = checked_header(source, FORMAT, VERSION)
    if document.get("driver") != driver:
        raise ValueError("it was measured with another pitch_driver")
    points = checked_list(document.get("points"), "points", 2, 16)
    code, millivolts = -1, -1001
    for point in points:
        checked_list(point, "a point", 2, 2)
        code = checked_int(point[0], "a point's code", code + 1, TOP_CODE)
        millivolts = checked_int(point[1], "a point's millivolts", millivolts + 1, 15_000)
    if millivolts < 1000:
        raise ValueError("the output does not reach 1 V")
    return Tuning(points)
