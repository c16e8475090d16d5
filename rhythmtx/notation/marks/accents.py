"""Accents: notes that are much louder than everything that the part strikes around them."""

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.score import Event
from rhythmtx.inference.runs import quantiles, steps

_AROUND = 3  # onsets on each side that an accent must stand out from
_ACCENT = 16.0  # velocity by which it is louder than all of them
_UNEVEN = 2.5  # or this many times the usual difference between neighbours, if that is more


def add_accents(levels: Floats, events: list[Event]) -> None:
    """Both are of the loudest note at each of a part's positions."""
    if len(levels) <= _AROUND:
        return
    around = np.zeros(len(levels))
    for away in range(1, _AROUND + 1):
        np.maximum(around[away:], levels[:-away], out=around[away:])
        np.maximum(around[:-away], levels[away:], out=around[:-away])
    margin = max(_ACCENT, _UNEVEN * quantiles(abs(steps(levels)), 0.4)[0])
    for at in (levels - around >= margin).nonzero()[0].tolist():
        events[at].accent = True
