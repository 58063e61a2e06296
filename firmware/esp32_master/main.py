"""The master: listens to both bands and drives the synthesizer."""

from myoboard.supervisor import supervise

supervise("master", lambda role, ble: role.Master(ble))
