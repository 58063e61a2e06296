"""Blocks of 12-bit codes to an MCP4921, one at each of the sampler's ticks.

Its ring mirrors the sampler's, so every code leaves a fixed time after its sample came: one block
to fill, and one for the main loop to be late in. What is not ready by then is mid-scale.
"""

from array import array

from myoboard.voltage import McpVoltage, mcp_bus
from myocore.documents import Document
from myocore.viper import ptr16

_BLOCK_SAMPLES = 16
_DELAY_BLOCKS = 2
_MID_SCALE = 2048


class PacedOut:
    def __init__(self, settings: Document, ring_words: int, channels: int) -> None:
        self._converter = McpVoltage(mcp_bus(settings["spi_pins"]), settings["select_pin"])
        self._channels = channels
        self._block_words = _BLOCK_SAMPLES * channels
        self._blocks = [
            array("H", [_MID_SCALE] * _BLOCK_SAMPLES)
            for _ in range(ring_words // self._block_words)
        ]
        self._code = -1

    def block_for(self, start: int) -> ptr16:
        """Where to put the codes made of the block at sampler.samples[start]."""
        return self._blocks[start // self._block_words]

    def tick(self, at: int) -> None:
        """The sampler is about to fill samples[at]."""
        block = self._blocks[at // self._block_words - _DELAY_BLOCKS]
        index = at // self._channels % _BLOCK_SAMPLES
        code = block[index]
        block[index] = _MID_SCALE
        if code != self._code:
            self._code = code
            self._converter.write(code)

    def stop(self) -> None:
        self._converter.write(_MID_SCALE)
