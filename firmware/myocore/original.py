"""The published design's BLE protocol, so that its bands can play this master.

Left text is `2, -3.40`: state (1 flexion, 2 fist, 3 extension) and X in m/s². Right text is
`1, 3.20 0.85`: state (1 relaxed, 2 fist), Y and X, sometimes with a second comma.
"""

from myocore.frames import LEFT, Frame
from myocore.gestures import EXTENSION, FIST, FLEXION, REST
from myocore.tilt import root
from myocore.viper import const, micropython, ptr8, ptr32, words

SERVICE_UUID = "3b7ce6b7-3190-4d39-b5dd-01df08fef25f"
BAND_UUIDS = ("0a6686f6-1e4b-485e-a252-3c353e0c875a", "a7a50cff-be29-48c6-81eb-406b39fe602b")
NAME = "Main_ESP32"  # what those bands look for

# By the state's number, in thousandths like the others.
_GESTURES = ({1000: FLEXION, 2000: FIST, 3000: EXTENSION}, {1000: REST, 2000: FIST})
_BIAS = const(1 << 18)
_LARGEST = const(156_000)  # 16 g
_numbers = words(3)


@micropython.viper
def _read_numbers(text: ptr8, size: int, numbers: ptr32) -> int:
    """Up to three decimals, as biased thousandths. Returns how many, or 0 for any other text."""
    count = 0
    value = 0
    sign = 1
    place = -1  # of the next digit after the point
    digits = 0
    for at in range(size + 1):
        byte = 0
        if at < size:
            byte = text[at]
        if byte >= 48 and byte <= 57:
            digits += 1
            if place < 0:
                value = 10 * value + 1000 * (byte - 48)
            else:
                value += place * (byte - 48)
                place //= 10
            if value > _LARGEST:
                return 0
        elif byte == 46 and place < 0:  # a point
            place = 100
        elif byte == 45 and sign > 0 and place < 0 and digits == 0:  # a minus
            sign = -1
        elif byte > 32 and byte != 44:  # neither a space, a line's end nor a comma
            return 0
        elif digits > 0 and count < 3:
            numbers[count] = _BIAS + sign * value
            count += 1
            value = 0
            sign = 1
            place = -1
            digits = 0
        elif digits > 0 or sign < 0 or place >= 0:
            return 0
    return count


def _mg(biased: int) -> int:
    return ((biased - _BIAS) * 10 + 49) // 98


def read_text(text: bytes, frame: Frame) -> bool:
    """Update the frame of the band that sent text. False if it makes no sense."""
    count = _read_numbers(text, len(text), _numbers)
    if count != 2 + frame.band or _numbers[0] - _BIAS not in _GESTURES[frame.band]:
        return False
    frame.gesture = _GESTURES[frame.band][_numbers[0] - _BIAS]
    frame.x_mg = _mg(_numbers[count - 1])
    frame.y_mg = 0 if frame.band == LEFT else _mg(_numbers[1])
    # Z is not sent. This is what gravity leaves for it.
    frame.z_mg = root(1_000_000 - frame.x_mg * frame.x_mg - frame.y_mg * frame.y_mg)
    frame.sequence = (frame.sequence + 1) & 0xFFFF
    return True
