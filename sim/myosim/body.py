"""A forearm that turns about its elbow, and what a motion sensor on it feels.

The arm's own axes are X to the hand, Y to the left and Z up from the back of the forearm.
"""

import math
from collections.abc import Sequence

import numpy as np

from myosim.signals import Floats

RATE_HZ = 1000
SENSES = ("ax", "ay", "az", "gx", "gy", "gz")  # in g, and degrees a second

_SENSOR_M = np.array([[0.2], [0], [0.03]])  # from the elbow
_G = 9.81
_MOST_DEG_PER_S2 = 14_000  # a drummer's hardest, and 5 g at the sensor
_LEAST_MOVE_S = 0.04
_PEAK_OF_MINIMUM_JERK = 5.77
_TREMOR_HZ = np.array([[[8.3], [10.9]], [[9.1], [11.7]], [[7.7], [10.1]]])  # two for each angle
_TREMOR_DEG = 0.01  # which is about 0.13 m/s² rms at the sensor


def quickest_move_s(degrees: float) -> float:
    return max(math.sqrt(_PEAK_OF_MINIMUM_JERK * degrees / _MOST_DEG_PER_S2), _LEAST_MOVE_S)


def sensor_axes(hand_axis: Sequence[float], up_axis: Sequence[float]) -> Floats:
    """The matrix from the arm's axes to those of a sensor that sees the hand and up these ways."""
    up = np.array(up_axis) / np.linalg.norm(up_axis)
    left = np.cross(up, hand_axis)
    left /= np.linalg.norm(left)
    return np.column_stack([np.cross(left, up), left, up])


class Forearm:
    """Its angles are tilt, roll and sweep, in degrees. Moves are of minimum jerk, and add up."""

    def __init__(self, side: str, axes: Floats, angles_deg: Sequence[float]) -> None:
        self.axes = axes
        self._roll_sign = 1 if side == "left" else -1  # a roll raises the little finger's side
        self._settled_deg = self._target_deg = np.array(angles_deg, float)
        self._moves: list[tuple[float, float, Floats]] = []  # the start, the length and how far

    def move(self, start_s: float, move_s: float, angles_deg: Sequence[float]) -> None:
        """It takes longer than move_s if no arm could be so quick."""
        change_deg = np.array(angles_deg) - self._target_deg
        if change_deg.any():
            length_s = max(move_s, quickest_move_s(np.abs(change_deg).max()))
            self._moves.append((start_s, length_s, change_deg))
            self._target_deg = np.array(angles_deg, float)

    def sense(self, first: int, count: int) -> Floats:
        """A row for each of SENSES, from the sample of this number. Time must not go back."""
        time_s = np.arange(first - 2, first + count + 2) / RATE_HZ
        angles = np.radians(self.angles_deg(time_s))
        angles[1] *= self._roll_sign
        tilt, roll, _ = angles[:, 1:-1]
        tilting, rolling, sweeping = _slope(angles)
        up = np.array([np.sin(tilt), np.cos(tilt) * np.sin(roll), np.cos(tilt) * np.cos(roll)])
        turning = np.array([rolling, -tilting * np.cos(roll), tilting * np.sin(roll)])
        turning -= sweeping * up
        velocity = _cross(turning, _SENSOR_M)
        turning = turning[:, 1:-1]
        acceleration = _slope(velocity) + _cross(turning, velocity[:, 1:-1])
        felt_g = up[:, 1:-1] + acceleration / _G
        return np.vstack([self.axes @ felt_g, self.axes @ np.degrees(turning)])

    def angles_deg(self, time_s: Floats) -> Floats:
        ended = [move for move in self._moves if move[0] + move[1] < time_s[0]]
        self._moves = [move for move in self._moves if move[0] + move[1] >= time_s[0]]
        self._settled_deg = self._settled_deg + sum(change for *_, change in ended)
        angles_deg: Floats = _TREMOR_DEG * np.sin(2 * np.pi * _TREMOR_HZ * time_s).sum(axis=1)
        angles_deg += self._settled_deg[:, None]
        for start_s, length_s, change_deg in self._moves:
            start, end = np.searchsorted(time_s, (start_s, start_s + length_s))
            share = (time_s[start:end] - start_s) / length_s
            eased = share**3 * (10 - 15 * share + 6 * share**2)
            angles_deg[:, start:end] += np.outer(change_deg, eased)
            angles_deg[:, end:] += change_deg[:, None]
        return angles_deg


def _cross(a: Floats, b: Floats) -> Floats:
    """Of columns. np.cross takes several times as long over the short stretches of a live arm."""
    return np.array([a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1))])


def _slope(rows: Floats) -> Floats:
    """Per second, at all but the first and the last sample."""
    return (rows[:, 2:] - rows[:, :-2]) * (RATE_HZ / 2)
