"""A band's motion sensor, and how it is worn."""

from array import array

from myoboard.clock import ticks_diff
from myoboard.storage import Storage
from myocore.attitude import ZERO
from myocore.documents import Document
from myocore.frames import Frame
from myocore.motion import Motion
from myocore.mounting import band_axes, stored_axes
from myocore.settings import MOUNTING_FILE
from myocore.viper import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myoboard.adxl335 import Adxl335
    from myoboard.mpu import Mpu


def _make_sensor(settings: Document) -> "Adxl335 | Mpu":
    if settings["accelerometer"] == "adxl335":
        from myoboard.adxl335 import Adxl335

        return Adxl335(settings["adxl335_pins"])
    from myoboard.mpu import Mpu

    return Mpu(settings["sda_pin"], settings["scl_pin"])


class Arm:
    def __init__(self, storage: Storage, settings: Document, band: int) -> None:
        self.sensor = _make_sensor(settings)
        self.reading = array("H", [ZERO] * 6)
        stored = storage.load(MOUNTING_FILE, lambda document: stored_axes(document, band))
        axes = stored or band_axes(settings, band)
        self.motion = Motion(band, axes, settings["lead_ms"], self.sensor.NOISE_MG)
        self._is_calibrated = stored is not None
        self._storage = storage
        self._band = band
        self._read_us = 0

    @micropython.native
    def read_into(self, frame: Frame) -> bool:
        """Set the frame's motion, as of its time. False while the sensor does not answer."""
        if not self.sensor.read_into(self.reading):
            return False
        self.motion.update(self.reading, ticks_diff(frame.time_us, self._read_us), frame)
        self._read_us = frame.time_us
        return True

    def install(self, request: Document) -> None:
        """Store a mounting, which replaces the rig's."""
        axes = stored_axes(request["mounting"], self._band)
        if not self._storage.save(MOUNTING_FILE, request["mounting"]):
            raise ValueError("the flash is full")
        self.motion.axes = axes
        self._is_calibrated = True

    def describe(self) -> Document:
        return {
            "accelerometer": self.sensor.chip,
            "has_gyroscope": self.motion.has_gyroscope,
            "has_mounting": self._is_calibrated,
        }
