"""A band's motion sensor, and how it is worn."""

from myoboard.storage import Storage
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
    def __init__(self, storage: Storage, settings: Document, frame: Frame) -> None:
        self.sensor = _make_sensor(settings)
        self._band = band = frame.band
        stored = storage.load(MOUNTING_FILE, lambda document: stored_axes(document, band))
        axes = stored or band_axes(settings, band)
        self.motion = Motion(frame, axes, settings["lead_ms"], self.sensor.NOISE_MG)
        self._is_calibrated = stored is not None
        self._storage = storage

    @micropython.native
    def read(self, time_us: int) -> bool:
        """Set the frame's motion. False while the sensor does not answer."""
        motion = self.motion
        if not self.sensor.read_into(motion.reading):
            return False
        motion.update(time_us)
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
            "has_gyroscope": self.motion.has_gyroscope(),
            "has_mounting": self._is_calibrated,
        }
