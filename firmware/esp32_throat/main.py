"""The throat board: denoises two channels of speech EMG, and says the words that it finds."""

from myoboard.supervisor import supervise

supervise("throat", lambda role, ble: role.Throat(ble))
