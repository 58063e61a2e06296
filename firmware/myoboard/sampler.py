"""Timer sampling of the EMG pins into a ring of blocks.

The timer alone moves the head and the main loop alone moves the tail, so neither needs a lock.
When the ring is full, the newest block is dropped and counted.
"""

from array import array

from machine import ADC, Pin, Timer

from myocore.emg import BLOCK_SAMPLES, RATE_HZ

_RING_BLOCKS = 32  # 160 ms, which outlasts an I2C timeout


class Sampler:
    def __init__(self, pins: list[int]) -> None:
        self._adcs = [ADC(Pin(pin), atten=ADC.ATTN_11DB) for pin in pins]
        self._block_words = BLOCK_SAMPLES * len(pins)
        self.samples = array("H", [0] * (_RING_BLOCKS * self._block_words))
        self.dropped_blocks = 0
        self._head = 0  # the block being filled
        self._filled_words = 0
        self._tail = 0  # the oldest block not yet released
        self._timer = Timer(0)

    def start(self) -> None:
        self._timer.init(mode=Timer.PERIODIC, freq=RATE_HZ, callback=self._sample)

    def stop(self) -> None:
        self._timer.deinit()

    def oldest_block(self) -> int:
        """Where in `samples` the oldest whole block starts, or -1 if there is none."""
        return -1 if self._tail == self._head else self._tail

    def release_block(self) -> None:
        self._tail = (self._tail + self._block_words) % len(self.samples)

    def _sample(self, _timer: Timer) -> None:
        samples = self.samples
        at = self._head + self._filled_words
        for adc in self._adcs:
            samples[at] = adc.read()
            at += 1
        self._filled_words = (at - self._head) % self._block_words
        if self._filled_words == 0:
            at %= len(samples)
            if at == self._tail:
                self.dropped_blocks += 1
            else:
                self._head = at
