"""Relays frames and the sound to the laptop. What does not fit is dropped and counted."""

from myoboard.ble_peer import Peer
from myoboard.host_link import HostLink
from myocore import relay
from myocore.conductor import Conductor
from myocore.frames import FRAME_BYTES, Frame
from myocore.messages import FRAME, RECAP, Outbox
from myocore.viper import const, micropython

_SOUND_STEPS = const(5)  # and at once whenever a note, the scene or mute changes
_REPLY_BYTES = const(256)  # kept free, so that mute works on a link that cannot keep up


class Relay:
    def __init__(self, host: HostLink, conductor: Conductor) -> None:
        self._host = host
        self._conductor = conductor
        self._message = bytearray(relay.MESSAGE_BYTES)
        self._frame_bytes = bytearray(FRAME_BYTES)
        self._listener: object = None
        self.outbox: Outbox | None = None  # while a laptop listens
        self._steps = 0
        self._switches = -1

    def follow_listener(self, time_us: int) -> None:
        """Only over BLE: a serial port has a third of the speed that it takes."""
        listener = self._host.listener
        if listener is self._listener:
            return
        self._listener = listener
        self.outbox = listener.outbox if isinstance(listener, Peer) else None
        self._switches = -1
        for frame in self._conductor.scene.recap() if self.outbox else ():
            self._add_frame(RECAP, time_us, frame)

    @micropython.native
    def add_write(self, time_us: int, data: bytes, frame: "Frame | None") -> None:
        """The frame is the one in data, if there is one."""
        if frame and frame.version > self._host.stream_version:
            self._add_frame(FRAME, time_us, frame)
        else:
            self._put(relay.pack_write(self._message, FRAME, time_us, data))

    def _add_frame(self, kind: int, time_us: int, frame: Frame) -> None:
        frame.pack_into(self._frame_bytes, min(frame.version, self._host.stream_version))
        self._put(relay.pack_write(self._message, kind, time_us, self._frame_bytes))

    @micropython.native
    def add_sound(self, time_us: int) -> None:
        sound = self._conductor
        switches = sound.strikes << 8 | sound.chosen << 2 | sound.is_muted << 1 | sound.gate
        self._steps += 1
        if switches != self._switches or self._steps >= _SOUND_STEPS:
            self._switches = switches
            self._steps = 0
            self._put(relay.pack_sound(self._message, time_us, sound, self._host.dropped_messages))

    def _put(self, size: int) -> None:
        if self.outbox and not self.outbox.put(self._message, size, _REPLY_BYTES):
            self._host.dropped_messages = (self._host.dropped_messages + 1) & 0xFFFF
