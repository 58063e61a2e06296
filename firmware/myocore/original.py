"""The published design's BLE protocol, so that its bands can play this master.

Left text is `2, -3.40`: state (1 flexion, 2 fist, 3 extension) and X in m/s². Right text is
`1, 3.20 0.85`: state (1 relaxed, 2 fist), Y and X, sometimes with a second comma.
"""

from myocore.frames import LEFT, Frame
from myocore.gestures import EXTENSION, FIST, FLEXION, REST

SERVICE_UUID = "3b7ce6b7-3190-4d39-b5dd-01df08fef25f"
BAND_UUIDS = ("0a6686f6-1e4b-485e-a252-3c353e0c875a", "a7a50cff-be29-48c6-81eb-406b39fe602b")
NAME = "Main_ESP32"  # what those bands look for

_GESTURES = ({b"1": FLEXION, b"2": FIST, b"3": EXTENSION}, {b"1": REST, b"2": FIST})
_MG_PER_M_S2 = 1000 / 9.8


def read_text(text: bytes, frame: Frame) -> bool:
    """Update the frame of the band that sent text. False if it makes no sense."""
    words = text.rstrip(b"\0").replace(b",", b" ").split()
    if len(words) != 2 + frame.band or words[0] not in _GESTURES[frame.band]:
        return False
    try:
        values_mg = [round(float(word) * _MG_PER_M_S2) for word in words[1:]]
    except (ValueError, OverflowError):
        return False
    if max(abs(value) for value in values_mg) > 16_000:
        return False
    frame.gesture = _GESTURES[frame.band][words[0]]
    frame.x_mg = values_mg[-1]
    frame.y_mg = 0 if frame.band == LEFT else values_mg[0]
    # Z is not sent. This is what gravity leaves for it.
    frame.z_mg = int(max(1_000_000 - frame.x_mg**2 - frame.y_mg**2, 0) ** 0.5)
    frame.sequence = (frame.sequence + 1) & 0xFFFF
    return True
