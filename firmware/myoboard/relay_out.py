"""Relays frames and the sound to the laptop. What does not fit is dropped and counted."""

from myoboard.ble_peer import Peer
from myoboard.host_link import HostLink
from myocore import relay
from myocore.conductor import Conductor
from myocore.frames import FRAME_BYTES
from myocore.messages import FRAME, RECAP

_SOUND_STEPS = 5  # and at once whenever a switch changes


class Relay:
    def __init__(self, host: HostLink, conductor: Conductor) -> None:
        self._host = host
        self._conductor = conductor
        self._message = bytearray(relay.MESSAGE_BYTES)
        self._peer: Peer | None = None
        self._steps = 0
        self._switches = -1

    def begin_step(self, time_us: int) -> None:
        """Only over BLE: a serial port has a third of the speed that it takes."""
        listener = self._host.listener
        if listener is not self._peer:
            self._peer = listener if isinstance(listener, Peer) else None
            self._switches = -1
            for frame in self._conductor.scene.recap() if self._peer else ():
                data = bytearray(FRAME_BYTES)
                frame.pack_into(data)
                self._put(relay.pack_write(self._message, RECAP, time_us, data))

    def add_write(self, time_us: int, data: bytes) -> None:
        if self._peer:
            self._put(relay.pack_write(self._message, FRAME, time_us, data))

    def add_sound(self, time_us: int) -> None:
        if self._peer:
            sound = self._conductor
            switches = (relay.sound_flags(sound) << 8 | sound.strikes) << 8 | sound.chosen
            self._steps += 1
            if switches != self._switches or self._steps >= _SOUND_STEPS:
                self._switches = switches
                self._steps = 0
                self._put(
                    relay.pack_sound(self._message, time_us, sound, self._host.dropped_messages)
                )

    def _put(self, size: int) -> None:
        # Room is left for a reply, so that mute works on a link that cannot keep up.
        outbox = self._peer.outbox if self._peer else None
        if outbox and not (outbox.room() > 256 and outbox.put(self._message, size)):
            self._host.dropped_messages = (self._host.dropped_messages + 1) & 0xFFFF
