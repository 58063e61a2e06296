"""Where the host sends the performance: MIDI, OSC, LSL and the sound card."""
