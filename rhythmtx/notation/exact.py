"""Lengths in a file that is already quantized, where they are exact too."""

from bisect import bisect_left
from collections import Counter
from itertools import pairwise

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.notation.played import Played

_MOST = 0.9
_DIVISIONS = (4, 6, 16, 12, 5, 7, *range(9, 33))  # of a quarter, the likeliest first


def exact_ends(notes: Played, resolution: int, tolerance: float) -> Ints:
    """(notes,) ends, if most releases lie on the grid to within `tolerance` ticks; 0 for others.

    Sequencers also cut every note short by a fixed share or a few ticks. That is touch, not rests.
    """
    starts = notes.positions.tolist()
    gaps = [after - start for start, after in pairwise(starts)]
    shortest_rest = min([resolution // 8, *gaps])
    ends = np.zeros(len(notes), dtype=np.int64)
    shares: Counter[float] = Counter()
    released = np.flatnonzero(notes.release > notes.start)
    count = len(released)
    columns = (released, notes.start[released], notes.release[released])
    for note, start, release in zip(*(column.tolist() for column in columns), strict=True):
        following = bisect_left(starts, release - tolerance)
        after = starts[following] if following < len(starts) else None
        end = _simplest_near(release, tolerance, resolution)
        if after is not None and after > start and after - release <= tolerance:
            ends[note] = after
        elif end is not None and end > start:
            if after is not None and after - end < shortest_rest:
                continue
            ends[note] = end
            if after is not None:
                shares[(end - start) / (after - start)] += 1
    gated = any(share > 2 / 3 and times >= max(4, 0.7 * count) for share, times in shares.items())
    return ends * (np.count_nonzero(ends) >= _MOST * count and not gated)


def _simplest_near(position: float, tolerance: float, resolution: int) -> int | None:
    for step in (resolution // parts for parts in _DIVISIONS if resolution % parts == 0):
        nearest = step * round(position / step)
        if abs(position - nearest) <= tolerance:
            return nearest
    return None
