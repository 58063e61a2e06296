"""The board's virtual time, and its callback scheduler.

Time passes in sleeps, in calls to the stand-ins, and in the functions that `costs` lists. Timer
callbacks cut in at those places, unless the code is native. The BLE handler needs the interpreter's
lock as well, and gets it for one event each time that it is released.
"""

from myosim.board import port
from myosim.board.interpreter import call_depth, describe
from myosim.board.port import Message

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

NEVER = 1 << 60

_QUEUE_CALLBACKS = 8
_CALLBACK_US = 50  # estimated, with a short callback's own code
_DEAF_US = 155  # the end of a sleep, in which no callback starts
_LONGEST_SPIN_US = 10_000  # a longer sleep leaves the lock free
_BRANCHES_PER_RELEASE = 32


class Alarm:
    """A hardware timer's next tick, in the world's nanoseconds."""

    def __init__(
        self, callback: "Callable[[Any], object]", argument: object, period_ns: int, repeats: bool
    ) -> None:
        self.call = (callback, argument)
        self.period_ns = period_ns
        self.repeats = repeats
        self.due_ns = cpu.now_us * 1000 + period_ns


class Processor:
    def __init__(self) -> None:
        self.now_us = 0  # the world's time
        self.receivers: dict[str, Callable[..., None]] = {}  # by kind of message
        # When each is ready, and work that says whether it took the lock.
        self.radio_work: list[tuple[int, Callable[[], bool]]] = []
        self.is_native = False
        self.is_tireless = False  # its own code takes no time, for a replay
        self.branches = 0  # in this stretch of bytecode; a call into the platform stands for one
        self.depth_limit = 0
        self.watchdog_due_us = NEVER
        self.interruption: BaseException | None = None  # raised in whatever code runs next
        self.bug = ""  # "crash" or "hang": strikes when the main loop next sleeps
        self.is_at_prompt = False
        self._horizon_us = 0
        self._outbox: list[Message] = []
        self._powered_us = 0
        self._clock_start_us = 0
        self._clock_per_million = 1_000_000
        self._alarms: dict[int, Alarm] = {}
        self._next_tick_us = NEVER
        self._queue: list[tuple[Callable[[Any], object], object]] = []
        self._in_callback = False

    def power_on(self, now_us: int, clock_start_us: int, drift_ppm: int) -> None:
        self.now_us = self._horizon_us = self._powered_us = now_us
        self._clock_start_us = clock_start_us
        self._clock_per_million += drift_ppm
        self._synchronise()

    def clock_us(self) -> int:
        """The board's own idea of the time."""
        elapsed_us = self.now_us - self._powered_us
        return self._clock_start_us + elapsed_us * self._clock_per_million // 1_000_000

    def to_world(self, duration: int) -> int:
        """A duration on the board's clock, as the world measures it."""
        return (duration * 1_000_000 + 500_000) // self._clock_per_million

    def tell(self, *message: object) -> None:
        self._outbox.append(list(message))

    def block(self, duration_us: int) -> None:
        """Let time pass with callbacks held up."""
        self.now_us += duration_us
        if self.now_us >= self._horizon_us:
            self._synchronise()

    def call(self, cost_us: int) -> None:
        """Account for a call into the platform, then let callbacks run if they may."""
        if self.depth_limit and call_depth() > self.depth_limit:
            self.depth_limit = 0
            raise RuntimeError("maximum recursion depth exceeded")
        # This is the simulator's busiest path, so it makes no call that it can do without.
        self.now_us += cost_us
        if self.now_us >= self._horizon_us:
            self._synchronise()
        if self.interruption:
            self._interrupt()
        if self.is_native or self._in_callback:
            return
        if self.now_us >= self._next_tick_us or self._queue:
            self._run_callbacks()
        self.branches += 1
        if self.branches % _BRANCHES_PER_RELEASE == 0:
            self.release_lock()

    def compute(self, cost_us: int) -> None:
        """Run the firmware's own code for so long."""
        if self.is_tireless:
            return
        while not (self.is_native or self._in_callback):
            free_us = 0 if self._queue else max(self._next_tick_us - self.now_us, 0)
            if free_us > cost_us:
                break
            self.block(free_us)
            cost_us -= free_us
            self._run_callbacks()
        self.block(cost_us)

    def release_lock(self) -> None:
        """Let the BLE handler take one event."""
        work = self.radio_work
        if self._in_callback:
            return
        self._in_callback = True
        try:
            while work and work[0][0] <= self.now_us and not work.pop(0)[1]():
                pass
        finally:
            self._in_callback = False

    def sleep(self, duration_us: int, releases_lock: bool = True) -> None:
        if self._in_callback:
            self.block(duration_us)
            return
        end_us = self.now_us + duration_us
        deaf_us = end_us - _DEAF_US
        free_until_us = end_us - _LONGEST_SPIN_US if releases_lock else 0
        work = self.radio_work
        self.branches = 0
        while True:
            if self.now_us < deaf_us and (self.now_us >= self._next_tick_us or self._queue):
                self._run_callbacks()
            is_free = self.now_us < free_until_us
            if work and (releases_lock or is_free):
                self.release_lock()
            releases_lock = False
            if self.interruption:
                self._interrupt()
            if self.now_us >= end_us:
                break
            wake_us = self._next_tick_us if self._next_tick_us < deaf_us else end_us
            if is_free and work:
                wake_us = min(wake_us, work[0][0])
            if self.now_us >= deaf_us:
                wake_us = end_us
            if wake_us > self.now_us:
                self.now_us = wake_us if wake_us < self._horizon_us else self._horizon_us
            if self.now_us >= self._horizon_us:
                self._synchronise()
        if self.bug and not self.is_at_prompt:
            bug, self.bug = self.bug, ""
            self.block(NEVER if bug == "hang" else 0)
            raise RuntimeError("injected fault")

    def hurry(self, until_us: int) -> None:
        """Tell a world that keeps to the wall clock that nobody wants to wait for this."""
        if self.is_at_prompt:
            self.tell("hurry", until_us)

    def block_without_interrupts(self, duration_us: int) -> None:
        """As a flash write does: ticks that fall due meanwhile are lost, not queued."""
        self._collect_ticks(_QUEUE_CALLBACKS)
        self.block(duration_us)
        self._collect_ticks(0)

    def reset(self, cause: int, *survivors: Message) -> "NoReturn":
        """Survivors are given to the board again when it starts."""
        self.halt("reset", cause, survivors)

    def halt(self, *message: object) -> "NoReturn":
        self.tell(*message)
        port.send(self._outbox)
        while True:
            port.receive()  # until the world ends this process

    def set_alarm(self, number: int, alarm: "Alarm | None") -> None:
        self._alarms.pop(number, None)
        if alarm:
            self._alarms[number] = alarm
        self._collect_ticks(_QUEUE_CALLBACKS)

    def schedule(self, callback: "Callable[[Any], object]", argument: object) -> bool:
        self._collect_ticks(_QUEUE_CALLBACKS)
        if len(self._queue) >= _QUEUE_CALLBACKS:
            return False
        self._queue.append((callback, argument))
        return True

    def report(self, error: BaseException) -> None:
        self.tell("exception", self.now_us, describe(error))

    def _interrupt(self) -> None:
        interruption, self.interruption = self.interruption, None
        if interruption:
            raise interruption

    def _collect_ticks(self, room: int) -> None:
        """Queue the ticks that have fallen due. Those that find no room vanish."""
        now_ns = self.now_us * 1000
        while True:
            first = None
            for alarm in self._alarms.values():
                if first is None or alarm.due_ns < first.due_ns:
                    first = alarm
            if first is None or first.due_ns > now_ns:
                self._next_tick_us = (first.due_ns + 999) // 1000 if first else NEVER
                return
            if len(self._queue) < room:
                self._queue.append(first.call)
            first.due_ns = first.due_ns + first.period_ns if first.repeats else NEVER

    def _run_callbacks(self) -> None:
        while True:
            if self.now_us >= self._next_tick_us:
                self._collect_ticks(_QUEUE_CALLBACKS)
            if not self._queue:
                return
            self._in_callback = True
            try:
                callback, argument = self._queue.pop(0)
                self.block(_CALLBACK_US)
                callback(argument)
            except KeyboardInterrupt:
                pass  # a callback swallows Ctrl-C
            except Exception as error:  # noqa: BLE001 (as the board does)
                self.report(error)
            self._in_callback = False

    def _synchronise(self) -> None:
        """Wait at the horizon until the world lets time go on."""
        while self.now_us >= self._horizon_us:
            if self._horizon_us >= self.watchdog_due_us:
                self.reset(WDT_RESET)
            port.send(self._outbox)
            self._outbox = []
            self._horizon_us, messages = port.receive()
            for message in messages:
                if message[0] == "stall":
                    self.now_us += message[1]
                else:
                    self.receivers[message[0]](*message[1:])


PWRON_RESET = 1
HARD_RESET = 2
WDT_RESET = 3
SOFT_RESET = 5

cpu = Processor()
cpu.receivers["bug"] = lambda bug: setattr(cpu, "bug", bug)
cpu.receivers["tireless"] = lambda: setattr(cpu, "is_tireless", True)
cpu.receivers["watchdog"] = lambda due_us: setattr(cpu, "watchdog_due_us", due_us)
