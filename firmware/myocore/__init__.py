"""Pure logic for every board and the host. Nothing here imports machine or bluetooth."""

RELEASE = "0.2.0"
