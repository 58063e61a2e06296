"""The EEG speaker: says which rhythm is strongest, once a second."""

from myoboard.supervisor import supervise

supervise("headset", lambda role, ble: role.Headset(ble))
