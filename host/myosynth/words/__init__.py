"""Silent words: training, and recognition in recordings and live streams."""
