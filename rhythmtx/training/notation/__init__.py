"""Learns notation's hands, lengths, voices, keys and spelling from scores."""
