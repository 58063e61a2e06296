"""A spoken word on a board's flash: a WAV file of 8 kHz, unsigned 8-bit, mono."""

import struct

from myocore.viper import micropython, ptr8, ptr16

FOLDER = "clips"
RATE_HZ = 8000
HEADER_BYTES = 44


def clip_path(word: str) -> str:
    """Whatever the word, a name that is safe on any file system."""
    letters = (
        chr(byte) if 97 <= byte <= 122 or 48 <= byte <= 57 else f"_{byte:02x}"
        for byte in word.encode()
    )
    return FOLDER + "/" + "".join(letters)[:200] + ".wav"


def check_header(header: bytes, file_bytes: int) -> None:
    """Anything else, played as a clip, would be loud noise."""
    samples = max(file_bytes - HEADER_BYTES, 0)
    layout = struct.pack("<IHHIIHH", 16, 1, 1, RATE_HZ, RATE_HZ, 1, 8)
    if header[8:] != b"WAVEfmt " + layout + b"data" + struct.pack("<I", samples):
        raise ValueError("it is not a whole WAV file of 8 kHz, 8 bits and one channel")


@micropython.viper
def widen(chunk: ptr8, count: int, gain: int, block: ptr16, size: int) -> object:
    """Fill a block with 16-bit two's complement samples, and then silence. Gain is up to 256."""
    for index in range(count):
        block[index] = ((chunk[index] - 128) * gain) & 0xFFFF
    for index in range(count, size):
        block[index] = 0
    return None
