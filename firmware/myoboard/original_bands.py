"""Lets the published design's bands play the master. They have no key, so neither need anyone."""

from collections import deque

import bluetooth

from myoboard.ble_peer import Peer
from myoboard.ble_server import WRITE, WRITE_WITHOUT_RESPONSE, Server
from myocore import original
from myocore.advertising import scan_response
from myocore.frames import FRAME_BYTES, Frame

_QUEUE_WRITES = 16


def original_service() -> object:
    flags = WRITE | WRITE_WITHOUT_RESPONSE
    bands = tuple((bluetooth.UUID(uuid), flags) for uuid in original.BAND_UUIDS)
    return bluetooth.UUID(original.SERVICE_UUID), bands


class OriginalBands:
    def __init__(self, server: Server, handles: tuple[int, ...]) -> None:
        self._server = server
        self._frames = (Frame(0), Frame(1))
        self._writes: deque[tuple[int, Peer, bytes]] = deque((), _QUEUE_WRITES)
        server.scan_response = scan_response(original.NAME, original.SERVICE_UUID)
        server.open_writes[handles[0]] = lambda peer, text: self._writes.append((0, peer, text))
        server.open_writes[handles[1]] = lambda peer, text: self._writes.append((1, peer, text))

    def poll(self, time_us: int) -> None:
        """Queue their text as frames. Text that makes no sense goes as it is, for the log."""
        while self._writes:
            band, peer, text = self._writes.popleft()
            frame = self._frames[band]
            if original.read_text(text, frame):
                peer.is_guest = peer.is_band = True
                frame.time_us = time_us
                data = bytearray(FRAME_BYTES)
                frame.pack_into(data)
                self._server.frames.append(bytes(data))
            else:
                self._server.frames.append(b"?" + text)  # marked, so that it cannot pass as a frame
