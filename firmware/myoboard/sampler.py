"""Timer sampling of ADC pins into a ring of blocks.

The timer alone moves the head and the main loop alone moves the tail, so neither needs a lock.
When the ring is full, the newest block is dropped and counted.
"""

from array import array

from machine import ADC, Pin, Timer

from myoboard.clock import now_us, ticks_diff
from myocore.documents import Document
from myocore.sample_stream import NUMBER_MASK
from myocore.viper import const, micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_RING_MS = const(160)  # outlasts an I2C timeout or a flash write
_TIMER_CLOCK_HZ = const(10_000_000)


class Sampler:
    def __init__(self, pins: list[int], rate_hz: int, block_samples: int) -> None:
        self.channels = len(pins)
        # For an output that keeps pace: called first in every tick, with the place to be filled.
        self.on_tick: Callable[[int], None] | None = None
        self._reads = [ADC(Pin(pin), atten=ADC.ATTN_11DB).read for pin in pins]
        self._rate_hz = rate_hz
        self._period = _TIMER_CLOCK_HZ // rate_hz  # in the timer's tenths of a microsecond
        self._block_samples = block_samples
        self._block_words = block_samples * len(pins)
        blocks = 2 + _RING_MS * rate_hz // (1000 * block_samples)
        self._ring_words = blocks * self._block_words
        self.samples = array("H", bytes(2 * self._ring_words))
        self.number = 0  # of the oldest block's first sample, counting lost ones
        self.missed_ticks = 0
        self.dropped_blocks = 0
        self._head = 0  # the block being filled
        self._at = 0
        self._block_end = self._block_words
        self._tail = 0  # the oldest block not yet released
        self._owed = 0  # time for which no sample has been seen yet
        self._counted_us = 0
        self._is_interrupted = False
        self.has_news = False  # set with every block, for a loop that wants a cheaper test
        self._timer = Timer(0)

    def start(self) -> None:
        self._counted_us = now_us()
        self._timer.init(mode=Timer.PERIODIC, freq=self._rate_hz, callback=self._sample)

    def stop(self) -> None:
        self._timer.deinit()

    @micropython.native
    def oldest_block(self) -> int:
        """Where in `samples` the oldest whole block starts, or -1 if there is none."""
        if self._is_interrupted:
            raise KeyboardInterrupt
        return -1 if self._tail == self._head else self._tail

    @micropython.viper
    def release_block(self) -> int:
        """Returns where the next whole block starts, or -1."""
        tail = (int(self._tail) + int(self._block_words)) % int(self._ring_words)
        self._tail = tail
        period = int(self._period)
        samples = int(self._block_samples)
        owed = int(self._owed) - samples * period
        if tail == int(self._head):
            tail = -1
            # Ticks vanish without a trace, so compare the samples with the clock.
            time_us = now_us()
            owed += 10 * int(ticks_diff(time_us, self._counted_us))
            self._counted_us = time_us
            if owed >= 2 * period:
                missed = owed // period - int(self._waiting()) - 1  # one may be queued just now
                if missed > 0:
                    owed -= missed * period
                    samples += missed
                    self.missed_ticks = int(self.missed_ticks) + missed
        self._owed = owed
        self.number = (int(self.number) + samples) & int(NUMBER_MASK)
        return tail

    def tick_cost_us(self) -> int:
        """How long one tick takes, found by doing the same reads."""
        started_us = now_us()
        for read in self._reads:
            read()
        return ticks_diff(now_us(), started_us)

    def describe(self) -> Document:
        return {
            "rate_hz": self._rate_hz,
            "missed_ticks": self.missed_ticks,
            "dropped_blocks": self.dropped_blocks,
            "samples": (self.number + self._waiting()) & NUMBER_MASK,
            "sampling_percent": min(self.tick_cost_us() for _ in range(5))
            * self._rate_hz
            // 10_000,
        }

    def _waiting(self) -> int:
        return (self._at - self._tail) % self._ring_words // self.channels

    @micropython.native
    def _sample(self, _timer: Timer) -> None:
        at = self._at
        try:
            if self.on_tick:
                self.on_tick(at)
            samples = self.samples
            for read in self._reads:
                samples[at] = read()
                at += 1
        except KeyboardInterrupt:
            self._is_interrupted = self.has_news = (
                True  # raised from a callback, it would be discarded
            )
            return
        except OSError:
            return  # a failed read counts as a missed tick
        self._at = self._end_block(at) if at == self._block_end else at

    @micropython.native
    def _end_block(self, at: int) -> int:
        self.has_news = True
        at %= self._ring_words
        if at == self._tail:
            self.dropped_blocks += 1
            return self._head
        self._head = at
        self._block_end = at + self._block_words
        return at
