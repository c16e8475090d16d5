"""Runs of neighbours, and order statistics.

numpy's own `diff`, `unique` and `median` spend longer on their arguments than on a short take.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Bools, Ints


def steps(values: NDArray[Any]) -> NDArray[Any]:
    """(items - 1,) from each to the next."""
    return values[1:] - values[:-1]  # type: ignore[no-any-return]


def framed(before: float, values: NDArray[Any], after: float) -> NDArray[Any]:
    """(items + 2,)"""
    return np.concatenate(([before], values, [after]))


def linked_runs(linked: Bools) -> Ints:
    """(runs, 2): the first and last item of each. `linked` (items - 1,) joins each to the next."""
    padded = framed(False, linked, False)
    return np.asarray((padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2))


def opens_run(*columns: NDArray[Any]) -> Bools:
    """(items,) whether each is the first, or differs from the one before in any column."""
    opens = np.zeros(len(columns[0]), dtype=np.bool_)
    opens[:1] = True
    for column in columns:
        opens[1:] |= column[1:] != column[:-1]
    return opens


def run_edges(*columns: NDArray[Any]) -> Ints:
    """(runs + 1,) where each run of equal items begins, and then the number of items."""
    return np.concatenate((opens_run(*columns), [True])).nonzero()[0]


def run_numbers(edges: Ints) -> Ints:
    """(items,) the run of each."""
    return np.arange(len(edges) - 1).repeat(steps(edges))


def distinct(values: Ints) -> Ints:
    """Each value once, ascending."""
    ordered = np.sort(values)
    return ordered[opens_run(ordered)]


def spread(firsts: Ints, counts: Ints) -> Ints:
    """(counts.sum(),) the ranges that begin at `firsts`, one after another."""
    return np.asarray(np.arange(counts.sum()) + (firsts + counts - counts.cumsum()).repeat(counts))


def quantiles(values: NDArray[Any], *shares: float) -> list[float]:
    """As `np.quantile` gives them, of at least one value."""
    ordered, last = np.sort(values), len(values) - 1
    found = []
    for share in shares:
        below = int(share * last)
        low, high = float(ordered[below]), float(ordered[min(below + 1, last)])
        found.append(low + (high - low) * (share * last - below))
    return found


def median(values: NDArray[Any]) -> float:
    return quantiles(values, 0.5)[0]
