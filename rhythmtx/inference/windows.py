"""Statistics over each row's neighbours, and values spread over bins."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.core.arrays import Floats


def moving_mean(values: Floats, reach: int) -> Floats:
    """Along the first axis, over `reach` rows on each side, or as many as there are."""
    total = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])
    index = np.arange(len(values))
    low, high = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(values))
    return np.asarray(((total[high] - total[low]).T / (high - low)).T)


def moving_median(values: Floats, reach: int) -> Floats:
    """Of (rows,) values, mirrored at the ends."""
    windows = sliding_window_view(np.pad(values, reach, "symmetric"), 2 * reach + 1)
    return np.asarray(np.sort(windows, axis=1)[:, reach])


def soft_bins(values: Floats, knots: Floats) -> Floats:
    """(values, knots): each value shared between the two knots around it."""
    position = np.interp(values, knots, np.arange(len(knots)))
    return np.asarray(np.maximum(0, 1 - np.abs(position[:, None] - np.arange(len(knots)))))
