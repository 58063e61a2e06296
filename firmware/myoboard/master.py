"""The master: both bands' frames in, control voltages out."""

from time import sleep_ms, ticks_diff, ticks_ms

import bluetooth

from myoboard.ble_server import Server
from myoboard.outputs import Outputs
from myoboard.storage import Storage
from myocore.frames import Frame
from myocore.instrument import STEP_MS, Instrument


class Master:
    def __init__(self, ble: bluetooth.BLE) -> None:
        settings = Storage().load_settings("master")
        self._outputs = Outputs(settings)
        self._instrument = Instrument(settings["scale"], settings["root"])
        self._server = Server(ble, settings["name"])
        self._frame = Frame()

    def run(self) -> None:
        stepped_ms = ticks_ms()
        try:
            while True:
                self._server.poll()
                self._receive()
                now_ms = ticks_ms()
                self._instrument.step(ticks_diff(now_ms, stepped_ms))
                stepped_ms = now_ms
                self._outputs.write(self._instrument)
                sleep_ms(STEP_MS)
        finally:
            self._outputs.silence()  # PWM would otherwise hold the last note for ever

    def _receive(self) -> None:
        data = self._server.next_write()
        while data is not None:
            if self._frame.unpack_from(data):
                self._instrument.receive(self._frame)
            data = self._server.next_write()
