"""Statistics over each row's neighbours, and values spread over bins."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from rhythmtx.core.arrays import Floats, Ints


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


def nearest_index(ascending: NDArray[Any], points: ArrayLike) -> Ints:
    """For each point, the index of the nearest value; the lower one at a tie."""
    return np.asarray(np.searchsorted((ascending[1:] + ascending[:-1]) / 2, points))


def soft_bins(values: Floats, knots: Floats) -> Floats:
    """(values, knots): each value shared between the two knots around it."""
    position = np.interp(values, knots, np.arange(len(knots)))
    return np.asarray(np.maximum(0, 1 - np.abs(position[:, None] - np.arange(len(knots)))))


def shifted(shares: Floats, columns: int) -> Floats:
    """Moved along the last axis, with zeros coming in."""
    moved, size = np.zeros_like(shares), shares.shape[-1]
    moved[..., max(columns, 0) : size + min(columns, 0)] = shares[
        ..., max(-columns, 0) : size - max(columns, 0)
    ]
    return moved
