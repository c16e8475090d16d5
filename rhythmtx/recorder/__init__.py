"""From a MIDI port to a file."""
