"""Where live samples come from. A board, a Cyton and a recording all look like this."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Protocol

from myosim.signals import Floats


@dataclass(frozen=True)
class Block:
    """Any number of samples that follow the last block without a gap."""

    samples: Floats  # a row for each channel
    is_pressed: bool = False  # the button that marks an utterance, throughout the block


class Source(Protocol):
    @property
    def channels(self) -> Sequence[str]: ...

    @property
    def rate_hz(self) -> float: ...

    def blocks(self) -> Generator[Block, None, None]:
        """Starts the stream, and stops it when closed. Raises UserError if the device fails."""
