"""A scene of the user's own: any input to any output. The keys are in docs/scenes.md."""

from myocore import gestures
from myocore.documents import Document
from myocore.frames import BAND_NAMES, LEFT, Frame
from myocore.scene import Scene, make_quantiser
from myocore.sound import FULL_VOLUME, MAX_CENTS
from myocore.tilt import elevation_cdeg
from myocore.viper import const, micropython

# The whole range of each, in the units that the user writes.
INPUT_RANGES = {
    "tilt": (-90, 90),
    "roll": (-90, 90),
    "sweep": (-90, 90),
    "speed": (0, 500),
    "hit": (0, 100),
    "effort": (0, 100),
    "gesture": (0, 3),
}
OUTPUT_RANGES = {
    "pitch": (0, 36),
    "volume": (0, 100),
    "waveform": (0, 3),
    "sustain": (0, 1),
    "gate": (0, 1),
    "centre": (0, 1),
    "cc": (0, 127),
}
CURVES = ("linear", "late", "early")

_WHOLE = const(4096)
_ANGLES = ("tilt", "roll", "sweep")
_RESTART_FRAMES = const(4000)  # after so long a jump in its sequence, a band has a new heading


def _band_and_name(text: str) -> tuple[int, str]:
    band, name = text.split(".")
    return BAND_NAMES.index(band), name


class _Mapping:
    def __init__(self, settings: Document, scene: Document) -> None:
        self.band, self.source = _band_and_name(settings["input"])
        self._gesture = gestures.NAMES.index(self.source) if self.source in gestures.NAMES else -1
        self.output = settings["output"].rstrip("0123456789")
        self.control_at = 0
        whole = INPUT_RANGES.get(self.source, (0, 1))
        if self.source == "hit" and OUTPUT_RANGES[self.output] == (0, 1):
            whole = (0, 1)  # the softest stroke throws a switch
        self._range = [100 * end for end in settings.get("range") or whole]
        self._to: list[int] = list(settings.get("to") or OUTPUT_RANGES[self.output])
        self._curve = settings.get("curve", "linear")
        self.quantiser = make_quantiser(scene, settings.get("scale", "off"), MAX_CENTS)
        self.arming_band = self.arming_gesture = -1
        if settings.get("armed_by"):
            self.arming_band, name = _band_and_name(settings["armed_by"])
            self.arming_gesture = gestures.NAMES.index(name)

    def hundredths(self, frame: Frame, centre_cdeg: int) -> int:
        """The output, in hundredths of its unit."""
        low, high = self._range
        share = (self._read(frame, centre_cdeg) - low) * _WHOLE // (high - low)
        share = min(max(share, 0), _WHOLE)
        if self._curve == "late":
            share = share * share // _WHOLE
        elif self._curve == "early":
            share = _WHOLE - (_WHOLE - share) * (_WHOLE - share) // _WHOLE
        low, high = self._to
        return 100 * low + 100 * (high - low) * share // _WHOLE

    def _read(self, frame: Frame, centre_cdeg: int) -> int:
        """The input, in hundredths of its unit."""
        source = self.source
        if self._gesture >= 0:
            return 100 if frame.gesture == self._gesture else 0
        if source == "gesture":
            return 100 * frame.gesture
        if source == "effort":
            return 100 * max(frame.efforts_percent)
        if source == "hit":
            return 100 * frame.hit_percent
        if source == "speed":
            return 100 * frame.speed_dps
        if source == "sweep":
            return (frame.heading_cdeg - centre_cdeg + 18_000) % 36_000 - 18_000
        # X runs along the left forearm, and Y along the right.
        if (source == "tilt") == (frame.band == LEFT):
            return elevation_cdeg(frame.x_mg, frame.y_mg, frame.z_mg)
        return elevation_cdeg(frame.y_mg, frame.x_mg, frame.z_mg)


class Mapped(Scene):
    def __init__(self, settings: Document) -> None:
        super().__init__(settings)
        self._mappings = [_Mapping(each, settings) for each in settings["map"]]
        self._gestures = bytearray(2)
        self._hits = [-1, -1]
        for mapping, each in zip(self._mappings, settings["map"]):
            if mapping.output == "cc":
                mapping.control_at = len(self.controls) + 1
                self.controls.extend(bytes((int(each["output"][2:]), 0)))
            self.is_struck |= mapping.source == "hit" and mapping.output in ("gate", "volume")
        used = [band for each in self._mappings for band in (each.band, each.arming_band)]
        self.bands = tuple(band for band in range(2) if band in used)
        outputs = [mapping.output for mapping in self._mappings]
        self._has_gate = "gate" in outputs
        self._has_volume = "volume" in outputs
        self._level = FULL_VOLUME if self._has_gate and not self._has_volume else 0
        self._drumming = 0  # a bit for each band whose hit is sounding
        self._pitch_band = self._volume_band = self.bands[0]
        self._may_dip = False
        self.waits = not (self._has_gate or self.is_struck)
        self.pitch_cents = 1200
        self._sequences = [0, 0]
        self._centres_cdeg = [-1, -1]

    def restart(self) -> None:
        self._centres_cdeg[0] = self._centres_cdeg[1] = -1

    def recap(self) -> list[Frame]:
        frames = [Frame(band) for band in self.bands if self._centres_cdeg[band] >= 0]
        for frame in frames:
            frame.version, frame.heading_cdeg = 2, self._centres_cdeg[frame.band]
            frame.sequence = self._sequences[frame.band]
        return frames

    @micropython.native
    def receive(self, frame: Frame) -> None:
        band = frame.band
        self._gestures[band] = frame.gesture
        has_restarted = (frame.sequence - self._sequences[band]) & 0xFFFF > _RESTART_FRAMES
        self._sequences[band] = frame.sequence
        if has_restarted or self._centres_cdeg[band] < 0:
            self._centres_cdeg[band] = frame.heading_cdeg
        centre_cdeg = self._centres_cdeg[band]
        is_new_hit = frame.hit_percent != self._hits[band]
        self._hits[band] = frame.hit_percent
        for mapping in self._mappings:
            is_armed = (
                mapping.arming_band < 0
                or self._gestures[mapping.arming_band] == mapping.arming_gesture
            )
            if mapping.band != band:
                continue
            if is_armed and mapping.source != "hit":
                self._set(mapping, mapping.hundredths(frame, centre_cdeg))
            elif mapping.source == "hit" and is_new_hit and (is_armed or not frame.hit_percent):
                self._strike(mapping, frame)
        if band == self._pitch_band:
            self.aim(self.pitch_cents, frame.time_us)
        if self._has_gate or self.is_struck:
            self.gate = self.gate if self._has_gate else self._level > 0
            self.volume = self._level if self.gate else 0
        elif band == self._volume_band:
            self.swell(self._level, self._may_dip)

    def _strike(self, mapping: _Mapping, frame: Frame) -> None:
        """Only a hit's start and end count, so that two arms can drum on one output."""
        hundredths = mapping.hundredths(frame, 0)
        output = mapping.output
        if output == "gate" or output == "volume":
            bit = 1 << frame.band
            self._drumming = self._drumming | bit if frame.hit_percent else self._drumming & ~bit
            if self._drumming & ~bit and not frame.hit_percent:
                return
            if frame.hit_percent and hundredths > (60 if output == "gate" else 0):
                volume = self.hit(frame.hit_percent)
                self._level = self._level if self._has_volume else volume
        self._set(mapping, hundredths)

    def _set(self, mapping: _Mapping, hundredths: int) -> None:
        output = mapping.output
        if output == "pitch":
            self.pitch_cents = hundredths
            self.quantiser = mapping.quantiser or self.quantiser
            self._pitch_band = mapping.band
        elif output == "volume":
            self._level = hundredths * FULL_VOLUME // 10_000
            self._volume_band = mapping.band
            self._may_dip = mapping.source in _ANGLES  # a muscle's ripple would strike all the time
        elif output == "waveform":
            self.waveform = (hundredths + 50) // 100
        elif output == "sustain":
            self.sustain = hundredths > (40 if self.sustain else 60)
        elif output == "gate":
            self.gate = hundredths > (40 if self.gate else 60)
        elif output == "cc":
            self.controls[mapping.control_at] = (hundredths + 50) // 100
        elif hundredths > 50:
            self.restart()
