"""Which notes get a staccato dot."""

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.inference.runs import framed
from rhythmtx.notation.ends import Staff
from rhythmtx.notation.likeness import bar_figures, by_majority, labels, played_alike

_DETACHED = 0.6  # share of its value below which a note sounds detached
_STACCATO = 0.53
_LEGATO = 0.85  # a note that is held this long gets no dot, whatever its company
_MOST = 0.6
_LONGEST = 0.35  # seconds
_SHORTEST_GAP = 0.09  # seconds of silence; less is only fast playing


def find_staccatos(staff: Staff, ends: Ints) -> Bools:
    """(notes,) brief notes among their like, or very brief ones. The pedal makes a note full."""
    notes, quarter = staff.notes, staff.pulse.resolution
    at, lengths = notes.slice_of, ends - notes.start
    shares = (np.fmax(notes.release, notes.damped) - notes.start) / lengths
    silence = notes.held * (1 / np.maximum(shares, 0.01) - 1)
    brief = (shares < _STACCATO) & (notes.held <= _LONGEST) & (silence >= _SHORTEST_GAP)
    brief &= (3 * lengths >= quarter) & (lengths <= quarter)
    if not brief.any():
        return np.asarray(brief)
    joined = ends == staff.following
    # A key must come up early to be struck again, so that shows no intent.
    brief &= ~((staff.limits == ends) & (shares > 0.75 * _STACCATO))
    detached = np.logical_or.reduceat((shares < _DETACHED) & (lengths <= quarter), notes.firsts)
    beside = framed(False, detached, False)
    in_company = (beside[:-2] | beside[2:])[at]
    # Before a rest, only a note that ends a detached run needs the dot.
    ends_run = (framed(0, notes.positions, 0)[at] == notes.start - lengths) & beside[:-2][at]
    brief &= np.where(joined, in_company | (shares < _STACCATO / 2), ends_run)
    # An editor dots all of a bar's like values or none, and so here where most of them are brief.
    likes = labels(staff.bars, lengths)
    loose = brief | ((shares < _LEGATO) & (joined | ends_run))
    voters = np.bincount(likes, brief | joined | ends_run)
    dotted = loose & (np.bincount(likes, brief) > _MOST * voters)[likes]
    if not dotted.any():
        return np.asarray(dotted)
    # Bars that were played alike get the same dots.
    figures = bar_figures(staff.bars, staff.places, lengths, notes.pitch)
    ranks = np.arange(len(notes)) - notes.edges[at]
    return by_majority(dotted, played_alike(shares, figures, staff.places, ranks))
