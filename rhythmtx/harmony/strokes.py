"""The rhythm in which the chords are struck, for slashes."""

import numpy as np

from rhythmtx.harmony.notes import Notes, chord_sizes

_CHORDAL = 0.75  # the share of a player's strokes that must be chords for them to be a rhythm


def struck_chords(notes: Notes) -> list[tuple[float, float]]:
    """The start and end of each chord of the player who has most; none if they are broken."""
    if not len(notes):
        return []
    sizes = chord_sizes(notes)
    chordal = (sizes > 1) & ~notes.by_bassist
    own = notes.part == np.bincount(notes.part, chordal * (1 - 1 / sizes)).argmax()
    played = notes.keep(own & chordal)
    starts, firsts = np.unique(played.start, return_index=True)
    if len(starts) <= _CHORDAL * len(np.unique(notes.start[own])):
        return []
    return list(zip(starts.tolist(), np.maximum.reduceat(played.end, firsts).tolist(), strict=True))
