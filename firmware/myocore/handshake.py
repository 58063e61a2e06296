"""Both ends of a BLE link prove that they hold the rig's key, by HMAC-SHA256 challenge.

    client -> HELLO      who it is, and a fresh nonce
    server -> CHALLENGE  a fresh nonce
    client -> PROOF      HMAC(key, "client" + hello + challenge), cut to 16 bytes
    server -> WELCOME    HMAC(key, "server" + hello + challenge), likewise

Each side's nonce makes a recording of the other's proof useless. Nothing after the handshake is
encrypted or signed; see docs/protocol.md.
"""

import hashlib

NONCE_BYTES = 12
READS_VERSION_2 = b"myo2"  # ends a challenge. To an older client it is just part of the nonce.
ANSWERS_PINGS = b"myo2"  # likewise ends a laptop's nonce; it is dropped if it stops answering
HOST = 255  # who a laptop says it is; a band gives its number

_BLOCK_BYTES = 64


def hmac_sha256(key: bytes, message: bytes) -> bytes:
    """RFC 2104. MicroPython has no hmac module."""
    if len(key) > _BLOCK_BYTES:
        key = hashlib.sha256(key).digest()
    key += bytes(_BLOCK_BYTES - len(key))
    inner = hashlib.sha256(bytes(byte ^ 0x36 for byte in key) + message).digest()
    return bytes(hashlib.sha256(bytes(byte ^ 0x5C for byte in key) + inner).digest())


def client_proof(key: str, hello: bytes, challenge: bytes) -> bytes:
    return hmac_sha256(key.encode(), b"client" + hello + challenge)[:16]


def server_proof(key: str, hello: bytes, challenge: bytes) -> bytes:
    return hmac_sha256(key.encode(), b"server" + hello + challenge)[:16]
