"""Stand-in for `time`, on the board's own drifting, wrapping clock."""

from myosim.board.cpu import cpu
from myosim.board.pins import whole

_PERIOD = 1 << 30
_HALF = _PERIOD // 2
_READ_US = 4  # estimated; it also lets a loop that waits on the clock come to an end


def ticks_us() -> int:
    cpu.call(_READ_US)
    return cpu.clock_us() % _PERIOD


def ticks_ms() -> int:
    cpu.call(_READ_US)
    return cpu.clock_us() // 1000 % _PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _HALF) % _PERIOD - _HALF


def ticks_add(ticks: int, delta: int) -> int:
    if not -_HALF < delta < _HALF:
        raise OverflowError("ticks interval overflow")
    return (ticks + delta) % _PERIOD


def sleep_us(duration_us: int) -> None:
    cpu.sleep(cpu.to_world(duration_us) if whole(duration_us) > _READ_US else _READ_US, False)


def sleep_ms(duration_ms: int) -> None:
    cpu.sleep(cpu.to_world(duration_ms * 1000) if whole(duration_ms) > 0 else _READ_US)


def sleep(duration_s: float) -> None:
    sleep_ms(int(duration_s * 1000))
