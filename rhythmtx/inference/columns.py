"""How numbers are put to a network."""

from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhythmtx.core.arrays import Ints, Singles


class Ramps(NamedTuple):
    values: ArrayLike  # (steps,)
    knots: tuple[float, ...]


def ramps(values: ArrayLike, *knots: float) -> Ramps:
    """For `side_by_side`: between each two knots a column that rises from -1 to 1. NaN gives 0."""
    return Ramps(values, knots)


def one_hot(classes: Ints, count: int) -> Singles:
    """(steps, count)"""
    return np.asarray(classes == np.arange(count)[:, None], dtype=np.float32).T


def side_by_side(*columns: NDArray[Any] | Ramps) -> Singles:
    """(steps, features) from ramps, and from arrays of shape (steps,) and (steps, several).

    What is the same at every step may have shape (1, several).
    """
    values = [np.asarray(each.values if isinstance(each, Ramps) else each).T for each in columns]
    shapes = tuple(
        each.knots if isinstance(each, Ramps) else len(rows) if rows.ndim > 1 else 1
        for each, rows in zip(columns, values, strict=True)
    )
    edges, centres, slopes, bounds = _scales(shapes)
    table = np.empty((edges[-1], max(rows.shape[-1] for rows in values)), dtype=np.float32)
    for at, rows in enumerate(values):
        table[edges[at] : edges[at + 1]] = rows
    table -= centres
    table *= slopes
    np.maximum(np.minimum(table, bounds, out=table), -bounds, out=table)
    np.copyto(table, 0, where=np.isnan(table))
    return table.T


@lru_cache(maxsize=64)
def _scales(
    shapes: tuple[tuple[float, ...] | int, ...],
) -> tuple[list[int], Singles, Singles, Singles]:
    """Where each one's features begin, and (features, 1) their centres, slopes and bounds."""
    rows = [
        [(0.0, 1.0, np.inf)] * shape
        if isinstance(shape, int)
        else [((a + b) / 2, 2 / (b - a), 1.0) for a, b in pairwise(shape)]
        for shape in shapes
    ]
    centres, slopes, bounds = np.concatenate(rows, dtype=np.float32).T[:, :, None].copy()
    return list(accumulate(map(len, rows), initial=0)), centres, slopes, bounds
