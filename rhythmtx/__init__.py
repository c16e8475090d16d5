"""Turn performed MIDI into the score that a musician would have written."""
