"""The right band: one EMG channel adds AM or sustain, tilt sets the pitch, and roll mutes."""

from myoboard.supervisor import supervise

supervise("band", lambda role, ble: role.Band(ble, "right"))
