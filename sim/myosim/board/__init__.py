"""One simulated ESP32, inside its own process.

These modules run under both CPython and MicroPython, so they keep to the language that the two
share, and to integers wherever a result could reach the firmware.
"""
