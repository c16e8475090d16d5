"""Compares each row of a sequence with the rows some spans before and after it."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import lean_kernel

_MULTIPLES = 3  # spans on each side that are folded


def contrast(rows: Floats, starts: Ints, stops: Ints) -> Floats:
    """(rows, spans) how unlike the sum from `starts` up to each row is to that until `stops`."""
    so_far = np.vstack([np.zeros(rows.shape[1]), rows.cumsum(axis=0)])
    distances = np.empty(starts.shape)
    _cosine_distances(so_far, starts, stops, distances)
    return distances


@lean_kernel
def _cosine_distances(so_far: Floats, starts: Ints, stops: Ints, distances: Floats) -> None:
    for row in range(len(starts)):
        for span in range(starts.shape[1]):
            both = earlier = later = 0.0
            for column in range(so_far.shape[1]):
                before = so_far[row, column] - so_far[starts[row, span], column]
                after = so_far[stops[row, span], column] - so_far[row, column]
                both += before * after
                earlier += before * before
                later += after * after
            distances[row, span] = 1 - both / (np.sqrt(earlier * later) + 1e-9)


def fold(ticks: Ints, spans: Ints, change: Floats, salience: Floats) -> tuple[Floats, Floats, Ints]:
    """For each row and span, of the rows that lie whole spans away by `ticks`: their mean `change`
    and `salience`, the share of those places that have a row, and the row one span back, or -1.
    """
    folded = np.zeros((*change.shape, 1 + salience.shape[1]))
    struck, back = np.zeros(change.shape), np.full(change.shape, -1)
    _pile_up(ticks, spans, change, salience, folded, struck, back)
    folded *= (1.5 / (struck + 2))[:, :, None]
    return folded, struck / (2 * _MULTIPLES), back


@lean_kernel
def _pile_up(
    ticks: Ints,
    spans: Ints,
    change: Floats,
    salience: Floats,
    folded: Floats,
    struck: Floats,
    back: Ints,
) -> None:
    count, columns = salience.shape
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
                    for column in range(columns):
                        folded[one, span, 1 + column] += salience[other, column]
