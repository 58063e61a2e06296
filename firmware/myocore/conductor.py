"""Runs the chosen scene, and keeps it silent unless every band that it needs is heard."""

from myocore.documents import Document
from myocore.frames import NO_MOTION, Frame
from myocore.notes import Notes
from myocore.scene import Scene
from myocore.settings import MANNER
from myocore.sound import Sound
from myocore.viper import micropython

STEP_MS = 2
STALE_MS = 200

_FADE_STEPS = 16  # muting any faster clicks


def make_scene(settings: Document) -> Scene:
    """Imports only the kinds of scene that a rig uses, since code takes up a board's heap."""
    if settings["kind"] == "two-arm":
        from myocore.two_arm import TwoArm

        return TwoArm(settings)
    if settings["kind"] == "notes":
        from myocore.note_player import NotePlayer

        return NotePlayer(settings)
    from myocore.mapped import Mapped

    return Mapped(settings)


class Conductor(Sound):
    """Give it every frame, step it every STEP_MS, and read it as a Sound."""

    def __init__(self, settings: Document) -> None:
        super().__init__()
        manner = {name: settings[name] for name in MANNER}
        self._scenes = [make_scene(dict(manner, **each)) for each in settings["scenes"]]
        self._notes = Notes()
        self.scene = self._scenes[0]
        self.chosen = 0  # the scene follows, once the sound has faded
        self.is_muted = False
        self.fresh_for_ms = [0, 0]
        self._fade = 0
        self._volume_sixteenths = 0
        self._pitch_4096ths = 0

    def choose(self, index: int) -> None:
        self.chosen = index % len(self._scenes)

    def receive(self, frame: Frame) -> None:
        if not frame.flags & NO_MOTION:  # such a band is left to go stale
            self.fresh_for_ms[frame.band] = STALE_MS
            self.scene.receive(frame)

    @micropython.native
    def step(self, elapsed_ms: int) -> None:
        scene = self.scene
        is_live = scene is self._scenes[self.chosen] and not self.is_muted
        if not self._fade and scene is not self._scenes[self.chosen]:
            scene = self.scene = self._scenes[self.chosen]
            scene.restart()
            self.fresh_for_ms[0] = self.fresh_for_ms[1] = 0  # until it has seen the arms
        fresh_for_ms = self.fresh_for_ms
        for band in scene.bands:
            if fresh_for_ms[band] <= 0:
                is_live = False
        if fresh_for_ms[0] > 0:
            fresh_for_ms[0] -= elapsed_ms
        if fresh_for_ms[1] > 0:
            fresh_for_ms[1] -= elapsed_ms
        scene.step(elapsed_ms)

        is_open = is_live and not scene.is_muted
        if is_open and self._fade < _FADE_STEPS:
            self._fade += 1
        elif not is_open and self._fade:
            self._fade -= 1
        notes = self._notes
        notes.step(scene, is_open, elapsed_ms)
        self.gate = notes.gate
        self.velocity = notes.velocity
        self.strikes = notes.strikes
        self.sustain = is_live and scene.sustain
        self.waveform = scene.waveform
        self.controls = scene.controls

        # One-pole low-passes that reach their targets exactly. Each delays by 4 ms, and the
        # pitch's by a third of the glide more.
        target = notes.volume * self._fade // _FADE_STEPS
        self._volume_sixteenths += ((target << 4) - self._volume_sixteenths) * 3 >> 3
        self.volume = (self._volume_sixteenths + 8) >> 4
        cents = notes.pitch_cents
        self._pitch_4096ths += ((cents << 12) - self._pitch_4096ths) * 6 // (16 + scene.glide_ms)
        glided = (self._pitch_4096ths + 2048) >> 12
        if scene.glides and not scene.quantiser:
            cents = glided
        self.pitch_cents = cents
        self.glide_cents = glided - cents if scene.glide_ms else 0
