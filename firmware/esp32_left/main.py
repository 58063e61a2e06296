"""The left band: two EMG channels choose the waveform, and the forearm's tilt sets the volume."""

from myoboard.startup import start_radio

ble = start_radio()

from myoboard.band import Band  # noqa: E402 (the radio takes its memory first)

Band(ble, "left").run()
