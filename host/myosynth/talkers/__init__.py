"""The EEG and throat boards, which work alone and speak: simulating, logging and reporting."""
