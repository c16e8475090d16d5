"""Tells a single line from music that has harmony."""

import numpy as np

from rhythmtx.harmony.notes import Notes

_TOGETHER = 0.15  # the share of a line's notes that may sound under or against another
_LEAPS = 0.8  # the share of a broken chord's intervals that are wider than a step
_LEGATO = 0.7  # of the next note's time: a key held for longer is no mere overlap


def is_line(notes: Notes) -> bool:
    """Whether one pitch class sounds at a time. Broken chords that the pedal holds are no line."""
    starts, firsts = np.unique(notes.start, return_index=True)
    classes = np.bitwise_or.reduceat(1 << notes.pitch % 12, firsts)
    is_chord = (classes & (classes - 1)) > 0
    # The last position has no next note to be measured by, so it takes the gap before it.
    gaps = np.diff(starts, append=2 * starts[-1] - starts[-2] if len(starts) > 1 else np.inf)
    well_into = (starts + _LEGATO * gaps)[1:]
    held, ringing = (
        np.maximum.accumulate(np.maximum.reduceat(until, firsts))[:-1] > well_into
        for until in (notes.release, notes.end)
    )
    if is_chord.sum() + held.sum() > _TOGETHER * len(starts):
        return False
    intervals = abs(np.diff(notes.pitch[firsts]))
    broken = (intervals > 2).sum() > _LEAPS * (intervals > 0).sum()
    return not (broken and ringing.sum() > len(starts) / 2)
