"""What every board does first."""

import bluetooth
import machine


def start_radio() -> bluetooth.BLE:
    """Call it before any large allocation: the stack crashes if it cannot get its memory."""
    machine.freq(240_000_000)
    ble = bluetooth.BLE()
    ble.active(True)
    return ble
