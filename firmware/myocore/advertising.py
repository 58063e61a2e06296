"""How the master announces itself, and how a band knows its own master."""

import binascii
import hashlib

SERVICE_UUID = "6d796f73-0001-4f3c-9a57-c1d2b8e4a910"
FRAME_UUID = "6d796f73-0002-4f3c-9a57-c1d2b8e4a910"

MAX_NAME_BYTES = 29  # a 31-byte scan response, less the field's length and type

_FLAGS = 0x01
_SERVICES_128 = 0x07
_NAME = 0x09
_MANUFACTURER = 0xFF
_DISCOVERABLE_LE_ONLY = b"\x06"
_NO_COMPANY = b"\xff\xff"


def _field(kind: int, value: bytes) -> bytes:
    return bytes((len(value) + 1, kind)) + value


def rig_marker(rig_name: str) -> bytes:
    """The part of the advertisement that tells rigs apart. The name itself would not fit."""
    return _field(_MANUFACTURER, _NO_COMPANY + hashlib.sha256(rig_name.encode()).digest()[:4])


def advertisement(rig_name: str) -> bytes:
    service = bytes(reversed(binascii.unhexlify(SERVICE_UUID.replace("-", ""))))
    return (
        _field(_FLAGS, _DISCOVERABLE_LE_ONLY)
        + _field(_SERVICES_128, service)
        + rig_marker(rig_name)
    )


def scan_response(rig_name: str) -> bytes:
    name = rig_name.encode()
    if len(name) > MAX_NAME_BYTES:
        raise ValueError(f"the rig's name is over {MAX_NAME_BYTES} bytes; shorten it")
    return _field(_NAME, name)
