"""What a note is: decided here once, for the gate, MIDI, OSC and the log.

One starts when a scene's gate opens, when the scene strikes again, and when the arm settles on
another note of a scale. An arm seldom arrives just as the other one strikes, so whichever comes
first waits a little, and the two make one note.
"""

from myocore.scene import Scene
from myocore.sound import Sound
from myocore.viper import const, micropython

_SHORTEST_MS = const(72)  # still over 60 in a log, and on MIDI after a busy link
_PATIENCE_MS = const(200)


class Notes(Sound):
    def __init__(self) -> None:
        super().__init__()
        self._scene_strikes = 0
        self._kept_ms = 0  # for which nothing but a mute can end the note
        self._waited_ms = 0

    @micropython.native
    def step(self, scene: Scene, is_open: bool, elapsed_ms: int) -> None:
        quantiser = scene.quantiser
        if is_open and self._kept_ms > 0:
            self._kept_ms -= elapsed_ms
        elif not (is_open and scene.gate):
            self.gate = False
            self._kept_ms = 0
            if quantiser and not scene.is_struck:
                self.pitch_cents = quantiser.note_cents
        elif scene.strikes != self._scene_strikes or not self.gate:
            # Not once the volume is falling again, or a short note would never sound.
            is_early = quantiser and quantiser.is_passing and not scene.is_dipping()
            if is_early and self._waits(scene, elapsed_ms):
                self.volume = self.volume if self.gate else 0
                return
            self._start(scene, quantiser.snap(scene.pitch_cents) if quantiser else 0)
        elif quantiser and quantiser.note_cents != self.pitch_cents and not scene.is_struck:
            if scene.is_dipping() and self._waits(scene, elapsed_ms):
                self.volume = scene.volume
                return
            self._start(scene, quantiser.note_cents)
        if not quantiser:
            self.pitch_cents = scene.pitch_cents
        self.volume = scene.volume
        self._scene_strikes = scene.strikes
        self._waited_ms = 0

    def _waits(self, scene: Scene, elapsed_ms: int) -> bool:
        self._waited_ms += elapsed_ms
        return self._waited_ms < _PATIENCE_MS and scene.waits

    def _start(self, scene: Scene, cents: int) -> None:
        self.gate = True
        self.pitch_cents = cents
        self.velocity = scene.velocity
        self.strikes = (self.strikes + 1) & 0xFF
        self._kept_ms = 0 if scene.is_struck else _SHORTEST_MS
