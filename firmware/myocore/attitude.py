"""Which way is up, as the sensor sees it.

The gyroscope turns three axes of the world: up, and two level ones, called north and east though
no compass is involved. What the accelerometer feels along the level two is either the arm's own
acceleration, which averages out, or an error in up. It corrects up through a second-order
Butterworth low-pass of 3 s, which delays nothing that the gyroscope has seen.

Qn is a number times 2**n. Words hold their number plus BIAS.
"""

from myocore.viper import const, micropython, ptr16, ptr32

BIAS = const(1 << 29)

# A reading is three accelerations and three rates, each plus ZERO.
ZERO = const(32768)
COUNTS_PER_G = const(2048)
COUNTS_PER_10_DPS = const(164)
TICK_US = const(28)  # in which one count of the gyroscope turns by 2**-25 radians

# Words of an attitude. The first nine are up, north and east, in Q28.
OWED = const(9)  # three angles still to be turned through, in Q26 radians
POSE_WORDS = const(12)
LEAN = const(12)  # the low-passed acceleration to the north and the east, in Q25 g
UNREST = const(14)  # the mean square of that acceleration before the low-pass, in Q20
# What an error in each of the gyroscope's offsets has done so far, to up and to the lean, towards
# the north and the east. In Q14 frames.
TILT_EFFECTS = const(15)
LEAN_EFFECTS = const(21)
WORDS = const(27)

_ONE = const(1 << 28)
_ONE_G = const(1 << 25)


@micropython.viper
def turn(pose: ptr32) -> object:
    """Turn through the angles owed, in steps of under 4°, and square the axes up again."""
    x = (pose[OWED] - BIAS) >> 7
    y = (pose[OWED + 1] - BIAS) >> 7
    z = (pose[OWED + 2] - BIAS) >> 7
    steps = 1 + (((x ^ x >> 31) | (y ^ y >> 31) | (z ^ z >> 31)) >> 15)
    x //= steps
    y //= steps
    z //= steps
    pose[OWED] -= x * steps << 7
    pose[OWED + 1] -= y * steps << 7
    pose[OWED + 2] -= z * steps << 7
    for step in range(2 * steps):
        at = 3 * (step & 1)
        a = (pose[at] - BIAS + 8192) >> 14
        b = (pose[at + 1] - BIAS + 8192) >> 14
        c = (pose[at + 2] - BIAS + 8192) >> 14
        a_moves = b * z - c * y
        b_moves = c * x - a * z
        c_moves = a * y - b * x
        pose[at] += (a_moves + (((b_moves >> 15) * z - (c_moves >> 15) * y) >> 5) + 16) >> 5
        pose[at + 1] += (b_moves + (((c_moves >> 15) * x - (a_moves >> 15) * z) >> 5) + 16) >> 5
        pose[at + 2] += (c_moves + (((a_moves >> 15) * y - (b_moves >> 15) * x) >> 5) + 16) >> 5

    a = (pose[0] - BIAS + 8192) >> 14
    b = (pose[1] - BIAS + 8192) >> 14
    c = (pose[2] - BIAS + 8192) >> 14
    x = (pose[3] - BIAS + 8192) >> 14
    y = (pose[4] - BIAS + 8192) >> 14
    z = (pose[5] - BIAS + 8192) >> 14
    up_lacks = (_ONE - a * a - b * b - c * c) >> 13
    north_lacks = (_ONE - x * x - y * y - z * z) >> 13
    overlap = (a * x + b * y + c * z + 4096) >> 13
    pose[0] += a * up_lacks >> 2
    pose[1] += b * up_lacks >> 2
    pose[2] += c * up_lacks >> 2
    pose[3] += (x * north_lacks >> 2) - (a * overlap >> 1)
    pose[4] += (y * north_lacks >> 2) - (b * overlap >> 1)
    pose[5] += (z * north_lacks >> 2) - (c * overlap >> 1)
    pose[6] = BIAS + y * c - z * b
    pose[7] = BIAS + z * a - x * c
    pose[8] = BIAS + x * b - y * a
    return None


@micropython.viper
def level(attitude: ptr32, reading: ptr16, span: int) -> int:
    """Correct up, with a low-pass of twice `span` frames, or with none if span is 0.

    Returns the acceleration along up, in Q11 g.
    """
    lift = 0
    for axis in range(3):
        lift += (reading[axis] - ZERO) * ((attitude[axis] - BIAS) >> 14)
    square = 0
    for way in range(2):
        at = 3 + 3 * way
        felt = 0
        for axis in range(3):
            felt += (reading[axis] - ZERO) * ((attitude[at + axis] - BIAS + 8192) >> 14)
        lean = felt
        if span:
            lean = attitude[LEAN + way] - BIAS
            lean += ((felt >> 1) - lean) // span
            square += (felt >> 16) * (felt >> 16)
        elif lift < 0:
            lean = _ONE_G  # upside down, where there would be no pull either way
        lean = _ONE_G if lean > _ONE_G else lean
        lean = 0 - _ONE_G if lean < 0 - _ONE_G else lean
        attitude[LEAN + way] = BIAS + lean if span else BIAS
        for axis in range(3):
            pull = ((lean + 512) >> 10) * ((attitude[at + axis] - BIAS) >> 14)
            attitude[axis] += pull // (2 * span) if span else pull >> 3
            # A turn about east tips up to the north, and one about north tips it to the west.
            tips = (1 - 2 * way) * ((attitude[6 - 3 * way + axis] - BIAS) >> 14)
            tilt = TILT_EFFECTS + 3 * way + axis
            if span:
                effect = attitude[tilt + 6] - BIAS
                attitude[tilt] += tips + effect // span
                attitude[tilt + 6] -= (((attitude[tilt] - BIAS) >> 1) + effect) // span
            else:
                attitude[tilt] = BIAS
                attitude[tilt + 6] = BIAS
    if span:
        square = square << 2 if square < 1 << 18 else 1 << 20
        attitude[UNREST] += (square - attitude[UNREST] + BIAS) // span
    return lift >> 14
