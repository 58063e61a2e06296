"""The prompt that a board falls to: friendly, raw and raw-paste, as mpremote expects them."""

from myosim.board import pins
from myosim.board.console import console
from myosim.board.cpu import SOFT_RESET, cpu
from myosim.board.interpreter import describe

_CTRL_A = b"\x01"
_CTRL_B = b"\x02"
_CTRL_C = b"\x03"
_CTRL_D = b"\x04"
_PASTE_REQUEST = b"\x05A"
_WINDOW_BYTES = 128


class Repl:
    def __init__(self) -> None:
        self.is_raw = False
        self._names = {"__name__": "__main__"}
        cpu.receivers["raw_repl"] = lambda is_raw: setattr(self, "is_raw", is_raw)

    def execute(self, source: bytes, name: str, mode: str = "exec") -> "BaseException | None":
        console.is_interruptible = True
        try:
            exec(compile(source.decode(), name, mode), self._names)
        except SystemExit:
            self._soft_reset()
        except (Exception, KeyboardInterrupt) as error:  # noqa: BLE001 (as the board does)
            return error
        finally:
            console.is_interruptible = False
            cpu.interruption = None
        return None

    def run(self) -> None:
        console.is_interruptible = False
        cpu.interruption = None
        cpu.is_at_prompt = True
        while True:
            (self._raw if self.is_raw else self._friendly)()
            self.is_raw = not self.is_raw

    def _friendly(self) -> None:
        console.print('MicroPython on a simulated ESP32\nType "help()" for more information.')
        console.write(b">>> ")
        line = b""
        while True:
            byte = console.read(1)
            if byte == _CTRL_A:
                console.write(b"\r\n")
                return
            if byte == _CTRL_D and not line:
                self._soft_reset()
            elif byte in (b"\r", _CTRL_B, _CTRL_C):
                console.write(b"\r\n")
                error = (
                    self.execute(line + b"\n", "<stdin>", "single")
                    if line and byte == b"\r"
                    else None
                )
                console.print(describe(error) if error else "", end=">>> ")
                line = b""
            elif byte in (b"\x08", b"\x7f"):
                console.write(b"\x08 \x08" if line else b"")
                line = line[:-1]
            elif byte >= b" ":
                console.write(byte)
                line += byte

    def _raw(self) -> None:
        source = b""
        byte = _CTRL_A
        while byte != _CTRL_B:
            if byte == _CTRL_A and source == _PASTE_REQUEST:
                self._answer(self._paste(), _CTRL_D)
            elif byte == _CTRL_A:
                console.write(b"raw REPL; CTRL-B to exit\r\n>")
            elif byte == _CTRL_D and source:
                self._answer(source, b"OK")
            elif byte == _CTRL_D:
                console.write(b"OK\r\n")
                self._soft_reset()
            source = b"" if byte in (_CTRL_A, _CTRL_C, _CTRL_D) else source + byte
            byte = console.read(1)
        console.write(b"\r\n")

    def _paste(self) -> bytes:
        console.write(b"R\x01" + _WINDOW_BYTES.to_bytes(2, "little") + _CTRL_A)
        source = b""
        while not source.endswith(_CTRL_D):
            source += console.read_text(_WINDOW_BYTES - len(source) % _WINDOW_BYTES)
            if source.endswith(_CTRL_C):
                return b"raise KeyboardInterrupt"
            if len(source) % _WINDOW_BYTES == 0:
                console.write(_CTRL_A)
        return source[:-1]

    def _answer(self, source: bytes, receipt: bytes) -> None:
        console.write(receipt)
        error = self.execute(source, "<stdin>")
        console.print("\x04" + (describe(error) if error else ""), end="\x04>")

    def _soft_reset(self) -> None:
        console.print("MPY: soft reboot")
        cpu.reset(
            SOFT_RESET,
            ["raw_repl", self.is_raw],
            ["watchdog", cpu.watchdog_due_us],
            ["dac_pins", list(pins.dac_pins)],
        )
