"""What every scene has."""

from myocore.documents import Document
from myocore.frames import Frame
from myocore.scales import Quantiser
from myocore.sound import MAX_CENTS, Sound


class Scene(Sound):
    """Turns frames into the sound that it asks for. The conductor fades and smooths that."""

    def __init__(self, settings: Document, top_cents: int = MAX_CENTS) -> None:
        super().__init__()
        self.bands: tuple[int, ...] = ()  # it is silent unless all of these are heard
        self.glides = True
        self.is_muted = False
        scale = settings["scale"]
        self.quantiser = None if scale == "off" else Quantiser(scale, settings["root"], top_cents)

    def receive(self, frame: Frame) -> None:
        raise NotImplementedError

    def step(self, elapsed_ms: int) -> None:
        """Let time pass."""

    def restart(self) -> None:
        """Called when the scene is chosen."""

    def recap(self) -> list[Frame]:
        """Frames that would teach a fresh scene what this one remembers, for a log's replay."""
        return []

    def gate_on_volume(self) -> None:
        """With hysteresis, so that an arm at the edge of silence does not chatter."""
        self.gate = self.volume > (0 if self.gate else 80)
