"""What is connected to the board: the signals that the world feeds it, and electrical noise."""

from myosim.board.cpu import cpu

# By name: the period in microseconds, the index of the first sample, and the samples.
_windows: dict[str, tuple[int, int, list[int]]] = {}


def _receive_window(name: str, period_us: int, first_index: int, samples: list[int]) -> None:
    _windows[name] = (period_us, first_index, samples)


cpu.receivers["signal"] = _receive_window


def level(name: str, time_us: int) -> "int | None":
    """A signal's value at a recent time, or None if nothing is wired there."""
    window = _windows.get(name)
    if window is None:
        return None
    period_us, first_index, samples = window
    index = time_us // period_us - first_index
    before = samples[index]
    return before + (samples[index + 1] - before) * (time_us % period_us) // period_us


class Noise:
    """Seeded, bell-shaped, and the same under every interpreter."""

    def __init__(self) -> None:
        self.state = 1

    def draw(self, rms: int) -> int:
        self.state = state = self.state * 48271 % 0x7FFFFFFF
        # Three ten-bit fields sum to a mean of 1534.5 and a deviation of 512.
        total = (state & 1023) + (state >> 10 & 1023) + (state >> 20 & 1023)
        return ((total - 1534) * rms + 256) >> 9


noise = Noise()
