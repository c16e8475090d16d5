"""Corpora, the simulated player and fitting. Never imported to transcribe."""
