"""Five notes played evenly across a beat are a quintuplet.

The network seldom says so, since a hurried beat sounds the same to it, and the decoder then fits
the five into their beat unevenly.
"""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.tracking.states import RESOLUTION

_EVEN = 1.35  # the longest interval over the shortest; for unequal values that is 1.5 or more


def evened(ticks: Ints, places: Ints, seconds: Floats) -> Ints:
    """(groups,) ticks to add to each group of a simple metre."""
    onsets, first, onset_of = np.unique(ticks, return_index=True, return_inverse=True)
    gaps, moves = np.diff(seconds[first]), np.zeros(len(onsets), dtype=np.int64)
    on_beat = places[first][:-5] % RESOLUTION == 0
    for start in np.flatnonzero(on_beat & (onsets[5:] - onsets[:-5] == RESOLUTION)):
        five = slice(start, start + 5)
        if gaps[five].max() < _EVEN * gaps[five].min():
            moves[five] = onsets[start] + np.arange(5) * (RESOLUTION // 5) - onsets[five]
    return np.asarray(moves[onset_of])
