"""A recording: reading, writing and judging it, and fitting it to a sensor."""
