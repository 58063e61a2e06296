"""Which of a band's frames to send: one for each connection event, and the last that can catch it.

The stack queues whatever it is given, and never says what has left. So some frames ask for a
receipt. Its arrival shows when the events are, and while it is overdue, frames are held back.
"""

from myoboard.clock import now_us
from myocore.viper import const, micropython

_MASK = const(0x3FFFFFFF)
_HALF = const(0x20000000)
_FRAME_US = const(5000)
_MARGIN_US = const(2000)  # before a receipt's time: its own delay, and a write's way to the radio
_MOST_UNANSWERED = const(6)

SKIP = const(0)
SEND = const(1)
ASK = const(2)  # send, and ask for a receipt
HOLD = const(3)  # one is due, but the link is behind


class Pacer:
    def __init__(self, interval_us: int) -> None:
        self.unanswered = 0  # frames that have been due since a receipt was asked for
        self._interval_us = interval_us
        self._cutoff_us = now_us()  # for the next event
        self._receipt_us = -1

    def on_receipt(self) -> None:
        self._receipt_us = now_us()

    @micropython.viper
    def judge(self) -> int:
        """What to do with a frame that is ready now."""
        interval_us = int(self._interval_us)
        time_us = int(now_us())
        wait_us = ((int(self._cutoff_us) - time_us + _HALF) & _MASK) - _HALF
        receipt_us = int(self._receipt_us)
        if receipt_us >= 0:
            self._receipt_us = -1
            self.unanswered = 0
            since_us = ((time_us - receipt_us) & _MASK) + _MARGIN_US + wait_us
            early_us = (since_us + (interval_us >> 1)) % interval_us - (interval_us >> 1)
            # The handler often runs late and never early, so the early receipts count for more.
            wait_us -= early_us >> 1 if early_us > 0 else early_us >> 5
        verdict = SKIP
        if wait_us < _FRAME_US:
            wait_us = interval_us + (wait_us if wait_us > -_FRAME_US else wait_us % interval_us)
            count = int(self.unanswered)
            self.unanswered = count + 1
            verdict = HOLD if count >= _MOST_UNANSWERED else SEND if count else ASK
        self._cutoff_us = (time_us + wait_us) & _MASK
        return verdict
