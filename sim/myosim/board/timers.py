"""`machine.Timer` and `machine.WDT`."""

from myosim.board.cpu import Alarm, cpu

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TIMER_CLOCK_HZ = 10_000_000


class Timer:
    ONE_SHOT = 0
    PERIODIC = 1

    def __init__(self, number: int, **settings: "Any") -> None:  # noqa: ANN401
        if number not in range(4):
            raise ValueError("invalid Timer number")
        self._number = number
        if settings:
            self.init(**settings)

    def init(
        self,
        *,
        mode: int = PERIODIC,
        freq: float = 0,
        period: int = 0,
        callback: "Callable[[Timer], object] | None" = None,
        hard: bool = False,
    ) -> None:
        if hard:
            raise ValueError("hard Timers are not implemented")
        if not isinstance(period, int):
            raise TypeError("can't convert float to int")
        ticks = int(_TIMER_CLOCK_HZ // freq) if freq else period * _TIMER_CLOCK_HZ // 1000
        if ticks <= 0:
            raise ValueError("Timer period is too short for this timer")
        period_ns = cpu.to_world(ticks * 100)
        repeats = mode == Timer.PERIODIC
        cpu.set_alarm(self._number, Alarm(callback, self, period_ns, repeats) if callback else None)

    def deinit(self) -> None:
        cpu.set_alarm(self._number, None)


class WDT:
    """Once started, nothing but a reset stops it."""

    def __init__(self, *, timeout: int = 5000) -> None:
        if timeout <= 0:
            raise ValueError("WDT timeout too short")
        self._timeout_us = timeout * 1000
        self.feed()

    def feed(self) -> None:
        cpu.watchdog_due_us = cpu.now_us + self._timeout_us
