"""Atomic writes, encodings, limits and tables. Knows no music."""
