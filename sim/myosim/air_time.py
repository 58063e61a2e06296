"""How long things hold a radio, at one megabit a second, and who gets it when two want it."""

from enum import StrEnum

from myosim.board.port import Message

SWITCHING_US = 300  # between one event and the next, to retune; estimated
ADVERTISING_US = 2000  # on three channels, listening after each
SHORTEST_FRAGMENT_BYTES = 27
LONGEST_FRAGMENT_BYTES = 251

_BYTE_US = 8
_EMPTY_EXCHANGE_US = 2 * (10 * _BYTE_US + 150)  # a header and a gap, each way
_HEADER_BYTES = 7  # L2CAP's, the operation and the handle
_DISCOVERY_BYTES = 27


class Policy(StrEnum):
    """Which of two overlapping events goes ahead. The ESP32's own rule is unknown."""

    TAKE_TURNS = "take-turns"  # one that has just lost its turn wins the next
    OLDER_WINS = "older-wins"  # and any link beats advertising


def packet_bytes(packet: Message) -> int:
    if packet[0] in ("write", "notify", "value"):
        return _HEADER_BYTES + len(packet[2] or "") // 2
    return _DISCOVERY_BYTES if packet[0] == "found" else _HEADER_BYTES


def exchange_us(byte_count: int) -> int:
    """For a fragment each way, with this many bytes between them."""
    return _EMPTY_EXCHANGE_US + byte_count * _BYTE_US


def bytes_within(duration_us: int) -> int:
    return (duration_us - _EMPTY_EXCHANGE_US) // _BYTE_US
