"""Finds notes that are alike, so that a figure is written the same way each time."""

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints


def labels(*traits: Ints | Bools) -> Ints:
    """Numbers from 0 that are equal where all of the traits are."""
    keys = traits[0].astype(np.int64)
    for trait in traits[1:]:
        keys = keys * 1_000_003 + trait  # may wrap around, and so very rarely join two kinds
    return np.unique(keys, return_inverse=True)[1]


def mean_among_likes(values: Floats, kinds: Ints, bars: Ints, reach: int) -> Floats:
    """(notes,) the mean over the notes of its kind within `reach` bars. `bars` ascend."""
    order = np.argsort(kinds, kind="stable")
    keys = kinds[order] * (bars[-1] + reach + 1) + bars[order]
    first, stop = np.searchsorted(keys, [keys - reach, keys + reach + 1])
    sums, means = np.cumsum(np.append(0, values[order])), np.empty(len(values))
    means[order] = (sums[stop] - sums[first]) / (stop - first)
    return means
