"""A desktop platform for the firmware: virtual time, boards, radio, sensors and synthesizer."""
