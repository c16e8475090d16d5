"""The page on which a musician checks a transcription."""
