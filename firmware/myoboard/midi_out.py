"""MIDI from the master: on a DIN cable, and over BLE."""

import bluetooth
from machine import UART

from myoboard.ble_peer import Peer
from myoboard.ble_server import NOTIFY, READ, WRITE_WITHOUT_RESPONSE, Server
from myoboard.clock import now_ms
from myocore import midi
from myocore.conductor import STEP_MS
from myocore.documents import Document
from myocore.messages import Outbox
from myocore.sound import Sound

_SENSING_STEPS = 200 // STEP_MS
_ACTIVE_SENSING = b"\xfe"  # once it has heard one, a synthesizer stops its notes if they cease
_PACKET_MESSAGES = 4  # fit 20 bytes


class DinMidi:
    def __init__(self, settings: Document) -> None:
        # The default pins of UART 1 belong to the flash, so its unused receiver gets one too.
        self._uart = UART(1, baudrate=31_250, tx=settings["midi_pin"], rx=39)
        self._message = bytearray(3)
        self._encoder = midi.MidiEncoder(settings["midi_channel"], self._send)
        self._steps = 0
        self._encoder.release()

    def write(self, sound: Sound) -> None:
        self._encoder.update(sound, STEP_MS)
        self._steps = (self._steps + 1) % _SENSING_STEPS
        if not self._steps:
            self._uart.write(_ACTIVE_SENSING)

    def stop(self) -> None:
        self._encoder.release()

    def _send(self, status: int, first: int, second: int) -> None:
        message = self._message
        message[0], message[1], message[2] = status, first, second
        self._uart.write(message)


def ble_midi_service() -> object:
    flags = READ | NOTIFY | WRITE_WITHOUT_RESPONSE
    return bluetooth.UUID(midi.SERVICE_UUID), ((bluetooth.UUID(midi.CHARACTERISTIC_UUID), flags),)


class BleMidi:
    """Plays to one listener, who needs no key: a laptop that has one, or else a guest."""

    def __init__(self, ble: bluetooth.BLE, settings: Document, server: Server, handle: int) -> None:
        self._ble = ble
        self._server = server
        self._handle = handle
        self._listener: Peer | None = None
        self._waiting = Outbox(4 * (midi.MOST_MESSAGES + 2))
        self._message = bytearray(4)
        self._header = 0
        self._encoder = midi.MidiEncoder(settings["midi_channel"], self._queue)
        server.welcomes_a_listener = True
        # A read must find nothing, whatever was written.
        server.open_writes[handle] = lambda _peer, _data: ble.gatts_write(handle, b"")

    def write(self, sound: Sound) -> None:
        if self._listener is None or not self._listener.is_open:
            self._find_listener()
        if self._listener:
            if not self._waiting.size:
                self._encoder.update(sound, STEP_MS)
            if not self._server.is_greeting():
                self._flush()

    def stop(self) -> None:
        self._encoder.release()
        for _ in range(midi.MOST_MESSAGES // _PACKET_MESSAGES + 1):
            self._flush()

    def _find_listener(self) -> None:
        self._listener = self._server.host
        for peer in self._server.peers:
            if peer.is_guest and not peer.is_band and peer.is_open:
                self._listener = peer
        if self._listener:
            self._waiting.drop(self._waiting.size)
            self._encoder.release()

    def _queue(self, status: int, first: int, second: int) -> None:
        message = self._message
        if not self._waiting.size:
            time_ms = now_ms()
            self._header = 0x80 | time_ms >> 7 & 0x3F
            message[0] = 0x80 | time_ms & 0x7F
        message[1], message[2], message[3] = status, first, second
        self._waiting.put(message, 4)

    def _flush(self) -> None:
        if self._listener and self._waiting.size:
            messages = self._waiting.peek(4 * _PACKET_MESSAGES)
            try:
                self._ble.gatts_notify(
                    self._listener.connection, self._handle, bytes((self._header,)) + messages
                )
            except OSError:
                return  # the stack is busy; the encoder waits too
            self._waiting.drop(len(messages))
