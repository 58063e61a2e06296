"""How a board announces itself, and how its own rig knows it."""

import binascii

from myocore.documents import Document
from myocore.handshake import hmac_sha256
from myocore.viper import const

SERVICE_UUID = "6d796f73-0001-4f3c-9a57-c1d2b8e4a910"
FRAME_UUID = "6d796f73-0002-4f3c-9a57-c1d2b8e4a910"
CONTROL_UUID = "6d796f73-0003-4f3c-9a57-c1d2b8e4a910"

ROLES = ("left", "right", "master", "eeg", "throat")
NO_COMPANY = 0xFFFF

_PAYLOAD_BYTES = const(31)
_FLAGS = const(0x01)
_SERVICES_128 = const(0x07)
_NAME = const(0x09)
_MANUFACTURER = const(0xFF)
_DISCOVERABLE_LE_ONLY = b"\x06"


def _field(kind: int, value: bytes) -> bytes:
    return bytes((len(value) + 1, kind)) + value


def _service(uuid: str) -> bytes:
    return _field(_SERVICES_128, bytes(reversed(binascii.unhexlify(uuid.replace("-", "")))))


def marker(settings: Document, role: str) -> bytes:
    """The manufacturer data that names a rig and a role. Anyone can copy it: it proves nothing."""
    digest = hmac_sha256(settings["key"].encode(), b"marker " + settings["name"].encode())
    return digest[:4] + bytes((ROLES.index(role),))


def marker_field(settings: Document, role: str) -> bytes:
    return _field(_MANUFACTURER, NO_COMPANY.to_bytes(2, "little") + marker(settings, role))


def advertisement(settings: Document, role: str, service_uuid: str = SERVICE_UUID) -> bytes:
    """There is room for one service, and none for a name."""
    flags = _field(_FLAGS, _DISCOVERABLE_LE_ONLY)
    return flags + _service(service_uuid) + marker_field(settings, role)


def scan_response(name: str, service_uuid: "str | None" = None) -> bytes:
    payload = _field(_NAME, name.encode()) + (_service(service_uuid) if service_uuid else b"")
    if len(payload) > _PAYLOAD_BYTES:
        raise ValueError(f"the name is {len(payload) - _PAYLOAD_BYTES} bytes too long; shorten it")
    return payload
