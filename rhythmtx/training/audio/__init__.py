"""Fitting how notes are heard in audio."""
