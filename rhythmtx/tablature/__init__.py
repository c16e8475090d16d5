"""Where on the neck each note is played."""
