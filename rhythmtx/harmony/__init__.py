"""Chords and melody, found once the rhythm is known."""
