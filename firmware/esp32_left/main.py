"""The left band: two EMG channels choose the waveform, and the forearm's tilt sets the volume."""

from myoboard.supervisor import supervise

supervise("band", lambda role, ble: role.Band(ble, "left"))
