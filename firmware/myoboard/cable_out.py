"""The relay's outbox for a laptop on the USB cable.

It packs, and leaves the baud alone: at the wrong one a host's bytes arrive as noise, and noise can
be the Ctrl-C that stops the firmware.
"""

from myoboard.serial_port import OUTBOX_BYTES, SerialPort
from myocore.messages import SOUND
from myocore.packing import Packer
from myocore.viper import micropython


class CableOut:
    def __init__(self, port: SerialPort) -> None:
        self.size = 0  # of what waits for the port
        self._port = port
        self._outbox = port.opened_outbox()
        self._packer = Packer()

    @micropython.native
    def put(self, message: bytearray, _count: int, spare_bytes: int) -> bool:
        """The spare bytes must hold a line. A sound ends one, so no note waits for more."""
        if self._outbox.size + spare_bytes > OUTBOX_BYTES:
            return False
        packer = self._packer
        if packer.add(message) or message[1] == SOUND:
            self._outbox.put(packer.line, packer.finish())
            self.flush()
        return True

    def flush(self) -> None:
        self._port.flush()
        self.size = self._outbox.size
