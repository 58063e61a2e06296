"""MicroPython images: the pinned release, and checking one before anything is erased."""

import hashlib
import http.client
import os
import ssl
import struct
import urllib.request
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from myosynth.common.errors import UserError
from myosynth.common.files import read_bytes, replacing
from myosynth.common.messages import progress

OFFSET = 0x1000  # where a classic ESP32 expects it
PINNED_NAME = "ESP32_GENERIC-20260406-v1.28.0.bin"
PINNED_SHA256 = "cd7820d02c35d34dd403b44263129c6a511b350aea8446c229890753fe240784"

_RELEASES = "https://micropython.org/resources/firmware"
_CERTIFICATE_ADVICE = "Install Python's certificates (on macOS, with Install Certificates.command)"
_SYSTEM_CERTIFICATES = "/etc/ssl/cert.pem"  # macOS's; python.org's Python for it comes with none
_LARGEST_BYTES = 4 << 20
_APPLICATION_AT = 0x10000 - OFFSET
_MAGIC = 0xE9
_CLASSIC_ESP32 = 0
_HEADER = struct.Struct("<BB10xH9xB")  # magic, segments, chip, whether a hash follows


def pinned_image() -> Path:
    """From the cache, or else downloaded into it."""
    path = Path(os.environ.get("MYOSYNTH_CACHE") or user_cache_path("myosynth")) / PINNED_NAME
    if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == PINNED_SHA256:
        return path
    url = f"{os.environ.get('MYOSYNTH_RELEASES', _RELEASES)}/{PINNED_NAME}"
    by_hand = "fetch it with a browser and pass it with --image."
    trust = ssl.create_default_context()
    with suppress(OSError):
        trust.load_verify_locations(_SYSTEM_CERTIFICATES)
    data = b""
    try:
        with (
            urllib.request.urlopen(url, timeout=30, context=trust) as response,
            progress("Downloading", response.length or _LARGEST_BYTES) as advance,
        ):
            while len(data) <= _LARGEST_BYTES and (chunk := response.read(1 << 16)):
                data += chunk
                advance(len(data))
    except (OSError, ValueError, http.client.HTTPException) as error:
        is_untrusted = isinstance(getattr(error, "reason", None), ssl.SSLCertVerificationError)
        advice = _CERTIFICATE_ADVICE if is_untrusted else "Try again"
        raise UserError(f"cannot download {url}: {error}. {advice}, or {by_hand}") from error
    if hashlib.sha256(data).hexdigest() != PINNED_SHA256:
        raise UserError(
            f"the download of {url} is cut short or has the wrong hash. Try again, or {by_hand}"
        )
    with replacing(path) as file:
        file.write(data)
    return path


def check_image(path: Path) -> None:
    data = read_bytes(path, "image")
    try:
        _check_program(data, 0)
        _check_program(data, _APPLICATION_AT)
        if b"MicroPython" not in data:
            raise ValueError("is not MicroPython")
    except (ValueError, struct.error) as error:
        cause = error if isinstance(error, ValueError) else "is truncated"
        raise UserError(
            f"the image {path} {cause}. Nothing was erased. Download an ESP32_GENERIC .bin again, "
            "or leave out --image."
        ) from error


def _check_program(data: bytes, start: int) -> None:
    """The bootloader and the application are each a header, segments, a checksum and a hash."""
    magic, segments, chip, has_hash = _HEADER.unpack_from(data, start)
    if magic != _MAGIC:
        raise ValueError("is not a whole ESP32 firmware image")
    if chip != _CLASSIC_ESP32:
        raise ValueError("is for another chip than the classic ESP32")
    end = start + _HEADER.size
    for _ in range(segments):
        end += 8 + struct.unpack_from("<4xI", data, end)[0]
    end += 16 - end % 16
    if len(data) < end + 32 * has_hash:
        raise ValueError("is truncated")
    if has_hash and hashlib.sha256(data[start:end]).digest() != data[end : end + 32]:
        raise ValueError("is damaged")
