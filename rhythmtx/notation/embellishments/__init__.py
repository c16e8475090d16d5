"""Ornaments and grace notes: found in the playing, taken out, and put back as signs."""
