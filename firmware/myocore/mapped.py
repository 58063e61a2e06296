"""A scene of the user's own: any input to any output. The keys are in docs/scenes.md."""

from myocore import gestures
from myocore.documents import Document
from myocore.frames import BAND_NAMES, LEFT, Frame
from myocore.scales import Quantiser
from myocore.scene import Scene
from myocore.sound import FULL_VOLUME, MAX_CENTS
from myocore.tilt import elevation_deg
from myocore.viper import micropython

# The whole range of each, in the units that the user writes.
INPUT_RANGES = {"tilt": (-90, 90), "roll": (-90, 90), "effort": (0, 100), "gesture": (0, 3)}
OUTPUT_RANGES = {
    "pitch": (0, 36),
    "volume": (0, 100),
    "waveform": (0, 3),
    "sustain": (0, 1),
    "gate": (0, 1),
    "cc": (0, 127),
}
CURVES = ("linear", "late", "early")

_WHOLE = 1024


def _band_and_name(text: str) -> tuple[int, str]:
    band, name = text.split(".")
    return BAND_NAMES.index(band), name


class _Mapping:
    def __init__(self, settings: Document, root: str) -> None:
        self.band, self._source = _band_and_name(settings["input"])
        self._gesture = gestures.NAMES.index(self._source) if self._source in gestures.NAMES else -1
        self.output = settings["output"].rstrip("0123456789")
        self.control_at = 0
        self._range: list[int] = list(
            settings.get("range") or INPUT_RANGES.get(self._source, (0, 1))
        )
        self._to: list[int] = list(settings.get("to") or OUTPUT_RANGES[self.output])
        self._curve = settings.get("curve", "linear")
        scale = settings.get("scale", "off")
        self.quantiser = None if scale == "off" else Quantiser(scale, root, MAX_CENTS)
        self.arming_band = self.arming_gesture = -1
        if settings.get("armed_by"):
            self.arming_band, name = _band_and_name(settings["armed_by"])
            self.arming_gesture = gestures.NAMES.index(name)

    def hundredths(self, frame: Frame) -> int:
        """The output, in hundredths of its unit."""
        low, high = self._range
        share = (self._read(frame) - low) * _WHOLE // (high - low)
        share = min(max(share, 0), _WHOLE)
        if self._curve == "late":
            share = share * share // _WHOLE
        elif self._curve == "early":
            share = _WHOLE - (_WHOLE - share) * (_WHOLE - share) // _WHOLE
        low, high = self._to
        return 100 * low + 100 * (high - low) * share // _WHOLE

    def _read(self, frame: Frame) -> int:
        if self._gesture >= 0:
            return 1 if frame.gesture == self._gesture else 0
        if self._source == "gesture":
            return frame.gesture
        if self._source == "effort":
            return max(frame.efforts_percent)
        # X runs along the left forearm, and Y along the right.
        if (self._source == "tilt") == (frame.band == LEFT):
            return elevation_deg(frame.x_mg, frame.y_mg, frame.z_mg)
        return elevation_deg(frame.y_mg, frame.x_mg, frame.z_mg)


class Mapped(Scene):
    def __init__(self, settings: Document) -> None:
        super().__init__(settings)
        self._mappings = [_Mapping(each, settings["root"]) for each in settings["map"]]
        self._gestures = bytearray(2)
        for mapping, each in zip(self._mappings, settings["map"]):
            if mapping.output == "cc":
                mapping.control_at = len(self.controls) + 1
                self.controls.extend(bytes((int(each["output"][2:]), 0)))
        used = [band for each in self._mappings for band in (each.band, each.arming_band)]
        self.bands = tuple(band for band in range(2) if band in used)
        outputs = [mapping.output for mapping in self._mappings]
        self._has_gate = "gate" in outputs
        self._level = FULL_VOLUME if self._has_gate and "volume" not in outputs else 0
        self.pitch_cents = 1200

    @micropython.native
    def receive(self, frame: Frame) -> None:
        self._gestures[frame.band] = frame.gesture
        for mapping in self._mappings:
            is_armed = (
                mapping.arming_band < 0
                or self._gestures[mapping.arming_band] == mapping.arming_gesture
            )
            if mapping.band == frame.band and is_armed:
                self._set(mapping, mapping.hundredths(frame))
        self.volume = self._level if self.gate or not self._has_gate else 0
        if not self._has_gate:
            self.gate_on_volume()

    def _set(self, mapping: _Mapping, hundredths: int) -> None:
        output = mapping.output
        if output == "pitch":
            self.pitch_cents = hundredths
            self.quantiser = mapping.quantiser or self.quantiser
        elif output == "volume":
            self._level = hundredths * FULL_VOLUME // 10_000
        elif output == "waveform":
            self.waveform = (hundredths + 50) // 100
        elif output == "sustain":
            self.sustain = hundredths > (40 if self.sustain else 60)
        elif output == "gate":
            self.gate = hundredths > (40 if self.gate else 60)
        else:
            self.controls[mapping.control_at] = (hundredths + 50) // 100
