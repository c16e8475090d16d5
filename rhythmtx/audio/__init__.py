"""From a recording of one line to its notes."""
