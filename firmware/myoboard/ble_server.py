"""The master's end of the links: advertises while it has room, and queues what the bands write.

The BLE handler only queues; when the queue is full, the oldest write is dropped and counted.
"""

from collections import deque
from time import ticks_diff, ticks_ms

import bluetooth

from myocore.advertising import FRAME_UUID, SERVICE_UUID, advertisement, scan_response

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONNECTED = 1
_DISCONNECTED = 2
_WRITE = 3

_WRITE_WITHOUT_RESPONSE = 4

_MAX_LINKS = 3
_QUEUE_FRAMES = 32
_ADVERTISING_INTERVAL_US = 100_000
_RETRY_MS = 20


class Server:
    def __init__(self, ble: bluetooth.BLE, rig_name: str) -> None:
        self.dropped_frames = 0
        self._ble = ble
        self._advertisement = advertisement(rig_name)
        self._scan_response = scan_response(rig_name)
        self._writes: deque[bytes] = deque((), _QUEUE_FRAMES)
        self._connections: set[int] = set()
        self._must_advertise = True
        self._tried_ms = ticks_ms()
        frames = (bluetooth.UUID(FRAME_UUID), _WRITE_WITHOUT_RESPONSE)
        handles = ble.gatts_register_services(((bluetooth.UUID(SERVICE_UUID), (frames,)),))
        self._frame_handle = handles[0][0]
        ble.config(gap_name=rig_name)
        ble.irq(self._on_event)

    def next_write(self) -> "bytes | None":
        return self._writes.popleft() if self._writes else None

    def poll(self) -> None:
        """Advertise again: the stack stops doing so at every connection."""
        if not self._must_advertise or len(self._connections) >= _MAX_LINKS:
            return
        if 0 <= ticks_diff(ticks_ms(), self._tried_ms) < _RETRY_MS:
            return
        self._tried_ms = ticks_ms()
        self._must_advertise = False  # first, since the handler may set it again at any moment
        try:
            self._ble.gap_advertise(
                _ADVERTISING_INTERVAL_US, self._advertisement, resp_data=self._scan_response
            )
        except OSError:
            self._must_advertise = True

    def _on_event(self, event: int, data: "Any") -> None:  # noqa: ANN401
        if event == _WRITE:
            if data[1] == self._frame_handle:
                if len(self._writes) == _QUEUE_FRAMES:
                    self.dropped_frames += 1
                # Read here: the next write overwrites the value.
                self._writes.append(self._ble.gatts_read(self._frame_handle))
        elif event == _CONNECTED:
            self._connections.add(data[0])
            self._must_advertise = True
        elif event == _DISCONNECTED:
            self._connections.discard(data[0])
            self._must_advertise = True
