"""Trains the networks for chords and melody."""
