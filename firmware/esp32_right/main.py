"""The right band: one EMG channel adds AM or sustain, tilt sets the pitch, and roll mutes."""

from myoboard.startup import start_radio

ble = start_radio()

from myoboard.band import Band  # noqa: E402 (the radio takes its memory first)

Band(ble, "right").run()
