"""Turn performed MIDI into the score that a musician would have written."""

__version__ = "0.1.0"
