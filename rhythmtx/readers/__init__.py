"""A reader for each kind of file that comes in."""
