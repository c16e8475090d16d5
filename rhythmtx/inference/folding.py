"""Compares each row of a sequence with the rows some spans before and after it."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import kernel

_MULTIPLES = 3  # spans on each side that are folded


def contrast(rows: Floats, starts: Ints, stops: Ints) -> Floats:
    """(rows, spans) how unlike the sum from `starts` up to each row is to that until `stops`."""
    so_far = np.vstack([np.zeros(rows.shape[1]), rows.cumsum(axis=0)])
    return _cosine_distances(so_far, starts, stops)


@kernel
def _cosine_distances(so_far: Floats, starts: Ints, stops: Ints) -> Floats:
    distances = np.empty(starts.shape)
    for row in range(len(starts)):
        for span in range(starts.shape[1]):
            both = earlier = later = 0.0
            for column in range(so_far.shape[1]):
                before = so_far[row, column] - so_far[starts[row, span], column]
                after = so_far[stops[row, span], column] - so_far[row, column]
                both, earlier, later = both + before * after, earlier + before**2, later + after**2
            distances[row, span] = 1 - both / (np.sqrt(earlier * later) + 1e-9)
    return distances


@kernel
def fold(ticks: Ints, spans: Ints, change: Floats, salience: Floats) -> tuple[Floats, Floats, Ints]:
    """For each row and span, of the rows that lie whole spans away by `ticks`: their mean `change`
    and `salience`, the share of those places that have a row, and the row one span back, or -1.
    """
    count, signs = salience.shape
    folded = np.zeros((count, len(spans), 1 + signs))
    struck, back = np.zeros((count, len(spans))), np.full((count, len(spans)), -1)
    for span in range(len(spans)):
        for multiple in range(1, _MULTIPLES + 1):
            later = 0
            for row in range(count):
                wanted = ticks[row] + multiple * spans[span]
                while later < count - 1 and ticks[later] < wanted:
                    later += 1
                if ticks[later] != wanted:
                    continue
                if multiple == 1:
                    back[later, span] = row
                for one, other in ((row, later), (later, row)):
                    struck[one, span] += 1
                    folded[one, span, 0] += change[other, span]
                    for sign in range(signs):
                        folded[one, span, 1 + sign] += salience[other, sign]
    for row in range(count):
        for span in range(len(spans)):
            for sign in range(1 + signs):
                folded[row, span, sign] *= 1.5 / (struck[row, span] + 2)
            struck[row, span] /= 2 * _MULTIPLES
    return folded, struck, back
