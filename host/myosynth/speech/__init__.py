"""What the EEG and throat boards find and say."""
