"""Gesture codes, as frames carry them. A model's other gestures are numbered on from here."""

REST = 0
FIST = 1
FLEXION = 2
EXTENSION = 3

NAMES = ("rest", "fist", "flexion", "extension")
