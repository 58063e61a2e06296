"""Reading a recording in any supported format. docs/recordings.md lists them."""

from myosynth.recordings.reading.formats import Reading, examine, read_recording

__all__ = ["Reading", "examine", "read_recording"]
