"""The master: listens to both bands and drives the synthesizer."""

from myoboard.startup import start_radio

ble = start_radio()

from myoboard.master import Master  # noqa: E402 (the radio takes its memory first)

Master(ble).run()
