"""Timer sampling of ADC pins into a ring of blocks.

The timer alone moves the head and the main loop alone moves the tail, so neither needs a lock.
When the ring is full, the newest block is dropped and counted. A tick waits for native code and for
the radio, and may vanish, so each sample notes when it was really taken.
"""

from machine import ADC, Pin, Timer

from myoboard.clock import now_us, ticks_diff
from myocore.documents import Document
from myocore.sample_stream import NUMBER_MASK
from myocore.viper import const, filled, micropython, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_RING_MS = const(160)  # outlasts an I2C timeout or a flash write
_TIMER_CLOCK_HZ = const(10_000_000)
_MASK = const(0x3FFFFFFF)
_REPLY_MS = const(100)  # answering a status request makes samples late by itself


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
        self.samples = filled("H", self._ring_words)
        # For each row of samples, its time; and once its block is taken, how late that was.
        self.lateness_us = words(blocks * block_samples)
        self.number = 0  # of the oldest block's first sample, counting lost ones
        self.missed_ticks = 0
        self.dropped_blocks = 0
        self._head = 0  # the block being filled
        self._at = 0
        self._block_end = self._block_words
        self._tail = 0  # the oldest block not yet released
        self._taken_samples = 0  # in the block that was last taken, and lost during it
        self._sampled_us = 0
        self._late = 0  # like the period
        self._worst_late_us = 0
        self._unjudged_samples = 0
        self._checked_number = -1
        self._is_interrupted = False
        self.has_news = False  # set with every block, for a loop that wants a cheaper test
        self._timer = Timer(0)

    def start(self) -> None:
        self._timer.init(mode=Timer.PERIODIC, freq=self._rate_hz, callback=self._sample)  # type: ignore[arg-type]
        self._sampled_us = now_us()

    def stop(self) -> None:
        self._timer.deinit()

    def has_advanced(self) -> bool:
        """Since the last time that it was asked."""
        number, self._checked_number = self._checked_number, self.number
        return number != self.number

    @micropython.viper
    def next_block(self) -> int:
        """Give back the last block. Returns where in `samples` the next starts, or -1."""
        if self._is_interrupted:
            raise KeyboardInterrupt
        tail = int(self._tail)
        if int(self._taken_samples):
            self.number = (int(self.number) + int(self._taken_samples)) & int(NUMBER_MASK)
            self._tail = tail = (tail + int(self._block_words)) % int(self._ring_words)
            self._taken_samples = 0
        if tail == int(self._head):
            return -1
        self._judge(self.lateness_us, tail // int(self.channels))
        return tail

    @micropython.viper
    def _judge(self, times_us: ptr32, first: int) -> object:
        """Turn a block's times into lateness, and count the ticks that vanished."""
        period = int(self._period)
        samples = int(self._block_samples)
        sampled_us = int(self._sampled_us)
        late = int(self._late)
        worst = 0
        missed = 0
        for row in range(first, first + samples):
            gain = 10 * ((times_us[row] - sampled_us) & _MASK) - period
            sampled_us = times_us[row]
            late = late + gain if late + gain > 0 else 0
            worst = late if late > worst else worst
            # Ticks that were only queued catch up. At the usual pace, the rest have gone for good.
            if late > period - (period >> 3) and 8 * gain < period and 8 * gain > 0 - period:
                gone = (late + (period >> 3)) // period
                missed += gone
                late = late - gone * period if late > gone * period else 0
            times_us[row] = late // 10
        self._sampled_us = sampled_us
        self._late = late
        self._taken_samples = samples + missed
        if missed:
            self.missed_ticks = int(self.missed_ticks) + missed
        if int(self._unjudged_samples) > 0:
            self._unjudged_samples = int(self._unjudged_samples) - samples
        elif worst > 10 * int(self._worst_late_us):
            self._worst_late_us = worst // 10
        return None

    def tick_cost_us(self) -> int:
        """How long one tick takes, found by doing the same reads."""
        started_us = now_us()
        for read in self._reads:
            read()
        return ticks_diff(now_us(), started_us)

    def describe(self) -> Document:
        """The worst lateness is since the last time that it was asked."""
        worst_late_us, self._worst_late_us = self._worst_late_us, 0
        self._unjudged_samples = _REPLY_MS * self._rate_hz // 1000
        return {
            "rate_hz": self._rate_hz,
            "worst_late_us": worst_late_us,
            "missed_ticks": self.missed_ticks,
            "dropped_blocks": self.dropped_blocks,
            "samples": (self.number + self._waiting()) & NUMBER_MASK,
            "sampling_percent": min(self.tick_cost_us() for _ in range(5))
            * self._rate_hz
            // 10_000,
        }

    def _waiting(self) -> int:
        return (self._at - self._tail) % self._ring_words // self.channels

    @micropython.viper
    def _sample(self, _timer: object) -> object:
        at = int(self._at)
        try:
            if self.on_tick:
                self.on_tick(at)
            samples = self.samples
            self.lateness_us[at // int(self.channels)] = now_us()
            for read in self._reads:
                samples[at] = read()
                at += 1
        except KeyboardInterrupt:  # raised from a callback, it would be discarded
            self._is_interrupted = self.has_news = True
            return None
        except OSError:
            return None  # a failed read counts as a missed tick
        if at == int(self._block_end):
            self.has_news = True
            at %= int(self._ring_words)
            if at == int(self._tail):
                self.dropped_blocks = int(self.dropped_blocks) + 1
                at = int(self._head)
            else:
                self._head = at
                self._block_end = at + int(self._block_words)
        self._at = at
        return None
