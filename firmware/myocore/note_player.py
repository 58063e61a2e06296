"""The one-arm note player: a flex plays a note, and the arm's pose chooses it."""

from myocore.documents import Document
from myocore.frames import BAND_NAMES, Frame
from myocore.scene import Scene
from myocore.sound import WAVEFORM_NAMES
from myocore.tilt import elevation_deg
from myocore.viper import const, micropython

DEFAULTS: Document = {
    "band": "left",
    "threshold_percent": 15,
    "lowest_octave": 4,
    "waveform": "triangle",
}

_A3_CENTS = const(900)
_LONGEST_MS = const(1000)
_SHORTEST_MS = const(30)  # a note of no length would not sound
_REGISTER_STEPS_DEG = (22, 45, 67)
_RELAXED_MS = const(30)


def _angles_deg(frame: Frame, axis: int) -> int:
    x, y, z = frame.x_mg, frame.y_mg, frame.z_mg
    if axis == 0:
        return elevation_deg(x, y, z)
    return elevation_deg(y, x, z) if axis == 1 else elevation_deg(z, x, y)


class NotePlayer(Scene):
    def __init__(self, settings: Document) -> None:
        settings = dict(DEFAULTS, **settings)
        super().__init__(settings)
        self.bands = (BAND_NAMES.index(settings["band"]),)
        self.is_struck = True
        self.glides = False
        self.waveform = WAVEFORM_NAMES.index(settings["waveform"])
        self._threshold = settings["threshold_percent"]
        self._lowest_cents = _A3_CENTS + 1200 * (settings["lowest_octave"] - 3)
        self._reference = Frame(self.bands[0])
        self._left_ms = 0
        self._effort = self._earlier_effort = 0
        self.restart()

    def restart(self) -> None:
        self._has_reference = False
        self._relaxed_ms = 0
        self._is_ready = False
        self.gate = False
        self.volume = 0

    @micropython.native
    def receive(self, frame: Frame) -> None:
        if frame.band != self.bands[0]:
            return
        reference = self._reference
        if not self._has_reference:
            reference.x_mg, reference.y_mg, reference.z_mg = frame.x_mg, frame.y_mg, frame.z_mg
            self._has_reference = True
        effort = max(frame.efforts_percent)
        # An effort must last while the band looks for a lifted electrode. Version 2 sees to that.
        held = effort if frame.version > 1 else min(effort, self._effort)
        earlier = self._effort if self.frame_ms > 5 else self._earlier_effort
        if self._is_ready and held >= self._threshold:
            self._is_ready = False
            # Effort is smoothed over 32 ms; its rise in these 10 ms tells where it is heading.
            heading = effort + 3 * (effort - earlier)
            self.strike(
                abs(_angles_deg(frame, 0) - _angles_deg(reference, 0)),
                abs(_angles_deg(frame, 1) - _angles_deg(reference, 1)),
                abs(_angles_deg(frame, 2) - _angles_deg(reference, 2)),
                heading,
            )
        is_relaxed = 3 * effort < 2 * self._threshold
        self._relaxed_ms = self._relaxed_ms + self.frame_ms if is_relaxed else 0
        if self._relaxed_ms >= _RELAXED_MS:
            self._relaxed_ms = _RELAXED_MS
            self._is_ready = True
        self._earlier_effort = self._effort
        self._effort = effort

    def strike(
        self, pitch_deg: int, length_deg: int, register_deg: int, effort_percent: int
    ) -> None:
        """Start a note, from three angles away from the reference pose."""
        self.pitch_cents = self._lowest_cents + 100 * min(pitch_deg * 12 // 90, 11)
        for step_deg in _REGISTER_STEPS_DEG:
            if register_deg >= step_deg:
                self.pitch_cents += 1200
        self._left_ms = max(_LONGEST_MS * (90 - length_deg) // 90, _SHORTEST_MS)
        self.volume = self.hit(effort_percent)
        self.gate = True

    def step(self, elapsed_ms: int) -> None:
        if self.gate:
            self._left_ms -= elapsed_ms
            if self._left_ms <= 0:
                self.gate = False
                self.volume = 0

    def recap(self) -> list[Frame]:
        return [self._reference] if self._has_reference else []
