"""An armband: muscles and motion in, a frame to the master every 5 ms."""

from time import sleep_ms, ticks_us

import bluetooth

from myoboard import panel
from myoboard.ble_client import Client
from myoboard.imu import Accelerometer
from myoboard.sampler import Sampler
from myoboard.storage import Storage
from myocore.calibration import PeakMeter, calibration_document, stored_peak_level
from myocore.default_models import default_model
from myocore.emg import BLOCK_MS, LevelMeter
from myocore.frames import BAND_NAMES, CALIBRATING, FRAME_BYTES, NO_MOTION, Frame
from myocore.gestures import REST
from myocore.model import MAX_PEAK_LEVEL, MIN_PEAK_LEVEL, Model
from myocore.recogniser import Recogniser
from myocore.settings import CALIBRATION_FILE, MODEL_FILE
from myocore.viper import ptr32

_CALIBRATION_BLOCKS = 3000 // BLOCK_MS
_FAILURE_BLOCKS = 2000 // BLOCK_MS


def _load_model(storage: Storage, channels: int) -> Model:
    def parse(document: object) -> Model:
        model = Model(document)
        if len(model.channels) != channels:
            raise ValueError(f"it has {len(model.channels)} channels and this band {channels}")
        return model

    return storage.load(MODEL_FILE, parse) or Model(default_model(channels))


class _Calibrator:
    """Measures the wearer's peak for three seconds. A failed attempt keeps the old one."""

    def __init__(self, recogniser: Recogniser, storage: Storage) -> None:
        self.measuring_blocks = 0
        self.failure_blocks = 0
        self._recogniser = recogniser
        self._storage = storage
        self._meter = PeakMeter()
        stored = storage.load(CALIBRATION_FILE, stored_peak_level)
        recogniser.peak_level = stored or recogniser.peak_level

    def start(self) -> None:
        self._meter = PeakMeter()
        self.measuring_blocks = _CALIBRATION_BLOCKS

    def update(self, levels: ptr32) -> None:
        if self.measuring_blocks:
            self._meter.update(levels)
            self.measuring_blocks -= 1
            if not self.measuring_blocks:
                self.failure_blocks = 0 if self._adopt(self._meter.peak_level) else _FAILURE_BLOCKS
        elif self.failure_blocks:
            self.failure_blocks -= 1

    def _adopt(self, peak_level: int) -> bool:
        if not MIN_PEAK_LEVEL <= peak_level <= MAX_PEAK_LEVEL:
            print("myosynth: no usable flex; check the electrodes and calibrate again")
            return False
        if not self._storage.save(CALIBRATION_FILE, calibration_document(peak_level)):
            return False
        self._recogniser.peak_level = peak_level
        return True


class Band:
    def __init__(self, ble: bluetooth.BLE, role: str) -> None:
        self._storage = Storage()
        settings = self._storage.load_settings(role)
        channels = len(settings["emg_pins"])
        self._recogniser = Recogniser(_load_model(self._storage, channels))
        self._calibrator = _Calibrator(self._recogniser, self._storage)
        self._meter = LevelMeter(channels, settings["signal"], settings["mains_hz"])
        self._sampler = Sampler(settings["emg_pins"])
        self._accelerometer = Accelerometer(settings["sda_pin"], settings["scl_pin"])
        self._button = panel.Button(settings["button_pin"])
        self._led = panel.Led(settings["led_pin"])
        self._client = Client(ble, settings["name"])
        self._frame = Frame(BAND_NAMES.index(role))
        self._frame_bytes = bytearray(FRAME_BYTES)

    def run(self) -> None:
        self._sampler.start()
        try:
            while True:
                if self._recognise():
                    self._send_frame()
                    self._client.poll()
                    if self._button.was_pressed():
                        self._calibrator.start()
                    self._led.show(self._led_pattern())
                else:
                    sleep_ms(1)
        finally:
            self._sampler.stop()  # a running timer would swallow the Ctrl-C of host tools

    def _recognise(self) -> bool:
        """Work through every waiting block. False if there was none."""
        sampler = self._sampler
        start = sampler.oldest_block()
        if start < 0:
            return False
        while start >= 0:
            self._meter.add_block(sampler.samples, start)
            sampler.release_block()
            self._frame.gesture = self._recogniser.update(self._meter.levels)
            self._calibrator.update(self._meter.levels)
            start = sampler.oldest_block()
        return True

    def _send_frame(self) -> None:
        frame = self._frame
        frame.sequence = (frame.sequence + 1) & 0xFFFF
        frame.time_us = ticks_us()  # type: ignore[assignment]
        frame.flags = 0 if self._accelerometer.read_into(frame) else NO_MOTION
        if self._calibrator.measuring_blocks:
            frame.flags |= CALIBRATING
            frame.gesture = REST
        levels = self._meter.levels
        for channel in range(len(levels)):
            percent = levels[channel] * 100 // self._recogniser.peak_level
            frame.efforts_percent[channel] = min(percent, 255)
        frame.pack_into(self._frame_bytes)
        self._client.send(self._frame_bytes)

    def _led_pattern(self) -> int:
        if self._calibrator.measuring_blocks:
            return panel.LIT
        if self._calibrator.failure_blocks:
            return panel.FLICKER
        if self._accelerometer.is_absent():
            return panel.TWO_FLASHES
        if not self._client.is_ready():
            return panel.SLOW_BLINK
        return panel.THREE_FLASHES if self._storage.has_unusable_file else panel.DARK
