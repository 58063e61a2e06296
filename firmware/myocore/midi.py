"""From a Sound to MIDI messages, for the master and the host alike.

The encoder sends only what differs from what it last sent, so a caller whose link is busy can
skip updates and lose no note-off.
"""

from myocore.sound import Sound
from myocore.viper import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

SERVICE_UUID = "03b80e5a-ede8-4b33-a751-6ce34ec4c700"
CHARACTERISTIC_UUID = "7772e5db-3868-4112-a1a9-f2669d106bf3"

NOTE_OFF = 0x80
NOTE_ON = 0x90
CONTROL = 0xB0
BEND = 0xE0

EXPRESSION = 11
WAVEFORM = 70
ECHO = 91  # not the sustain pedal, which would hold every note of a glide
ALL_NOTES_OFF = 123
CONTROLLERS = {
    EXPRESSION: "Volume",
    WAVEFORM: "Waveform: 0 sine, 42 triangle, 84 sawtooth, 126 AM",
    ECHO: "Sustain: 127 on, 0 off",
    ALL_NOTES_OFF: "All notes off, at every start and stop",
}

C3_NOTE = 48
BEND_CENTS = 200  # each way, which is every synthesizer's default
MOST_MESSAGES = 16  # from one update: two notes, a bend, and up to eleven controllers

_CONTINUOUS_MS = 10  # keeps within a DIN cable's 1,040 messages a second
_UNSENT = 255


class MidiEncoder:
    def __init__(self, channel: int, send: "Callable[[int, int, int], None]") -> None:
        """The channel is 1 to 16; send takes a message's three bytes."""
        self._channel = channel - 1
        self._send = send
        self._sent = bytearray([_UNSENT] * 128)
        self._note = -1
        self._strikes = 0
        self._bend = -1
        self._cents = 0
        self._waited_ms = _CONTINUOUS_MS

    def update(self, sound: Sound, elapsed_ms: int) -> None:
        cents = sound.pitch_cents
        is_starting = sound.gate and (self._note < 0 or sound.strikes != self._strikes)
        if sound.gate and not is_starting and cents != self._cents:
            # A step between two exact notes comes from a scale; anything else is a glide.
            is_step = cents % 100 == 0 and self._cents % 100 == 0
            is_starting = is_step or abs(cents - 100 * (self._note - C3_NOTE)) > BEND_CENTS
        self._cents = cents
        if is_starting or not sound.gate:
            self._end_note()
        if is_starting:
            self._note = C3_NOTE + (cents + 50) // 100
            self._strikes = sound.strikes
        self._waited_ms += elapsed_ms
        if is_starting or self._waited_ms >= _CONTINUOUS_MS:
            self._waited_ms = 0
            self._send_continuous(sound)
        if is_starting:
            self._send(NOTE_ON | self._channel, self._note, sound.velocity)

    def release(self) -> None:
        """End every note, including any that an earlier run left sounding."""
        self._end_note()
        self._send(CONTROL | self._channel, ALL_NOTES_OFF, 0)
        self._bend = -1
        for number in range(128):
            self._sent[number] = _UNSENT

    def _end_note(self) -> None:
        if self._note >= 0:
            self._send(NOTE_OFF | self._channel, self._note, 0)
            self._note = -1

    @micropython.native
    def _send_continuous(self, sound: Sound) -> None:
        if self._note >= 0:
            bend = 8192 + (sound.pitch_cents - 100 * (self._note - C3_NOTE)) * 8191 // BEND_CENTS
            if bend != self._bend:
                self._bend = bend
                self._send(BEND | self._channel, bend & 0x7F, bend >> 7)
        self._control(EXPRESSION, sound.volume >> 5)
        self._control(WAVEFORM, 42 * sound.waveform)
        self._control(ECHO, 127 if sound.sustain else 0)
        controls = sound.controls
        for at in range(0, len(controls), 2):
            self._control(controls[at], controls[at + 1])

    def _control(self, number: int, value: int) -> None:
        if self._sent[number] != value:
            self._sent[number] = value
            self._send(CONTROL | self._channel, number, value)
