"""A writer for each kind of file that goes out."""
