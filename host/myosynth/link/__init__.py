"""Talking to a running board, over its serial port or over BLE."""
