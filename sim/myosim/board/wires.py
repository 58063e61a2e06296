"""What is connected to the board: the signals that the world feeds it, and electrical noise."""

from myosim.board.cpu import cpu

# By name: the period in microseconds, the index of the first sample, and the samples.
_windows: dict[str, tuple[int, int, list[int]]] = {}


_KEPT_US = 200_000  # an accelerometer's filter looks back


def _receive_window(name: str, period_us: int, first_index: int, samples: list[int]) -> None:
    _, old_index, old = _windows.get(name, (0, first_index, []))
    kept = old[: first_index - old_index][-(_KEPT_US // period_us) :]
    _windows[name] = (period_us, first_index - len(kept), kept + samples)


cpu.receivers["signal"] = _receive_window


def level(name: str, time_us: int) -> "int | None":
    """A signal's value at a recent time, or None if nothing is wired there."""
    window = _windows.get(name)
    if window is None:
        return None
    period_us, first_index, samples = window
    index = max(time_us // period_us - first_index, 0)
    before = samples[index]
    return before + (samples[index + 1] - before) * (time_us % period_us) // period_us


def milliseconds(name: str, last_ms: int, count: int) -> "list[int] | None":
    """The same, at each of some recent milliseconds."""
    window = _windows.get(name)
    if window is None:
        return None
    period_us, first_index, samples = window
    end = last_ms + 1 - first_index
    if period_us == 1000 and end >= count:
        return samples[end - count : end]
    return [level(name, 1000 * (last_ms - ago)) or 0 for ago in range(count - 1, -1, -1)]


class Noise:
    """Seeded, bell-shaped, and the same under every interpreter."""

    def __init__(self) -> None:
        self.state = 1

    def draw(self, rms: int) -> int:
        self.state = state = self.state * 48271 % 0x7FFFFFFF
        # Three ten-bit fields sum to a mean of 1534.5 and a deviation of 512.
        total = (state & 1023) + (state >> 10 & 1023) + (state >> 20 & 1023)
        return ((total - 1534) * rms + 256) >> 9

    def within(self, limit: int) -> int:
        """Evenly spread, either side of zero."""
        self.draw(0)
        return self.state % (2 * limit + 1) - limit


noise = Noise()
