"""The cheapest path through steps whose choices, and whose costs of change, all differ."""

from collections.abc import Callable, Sequence

import numpy as np

from rhythmtx.core.arrays import Floats


def viterbi(costs: Sequence[Floats] | Floats, change: Callable[[int], Floats]) -> list[int]:
    """A choice for each of at least one step. Ties go to the earlier choice.

    `costs[step]` has shape (choices,), and `change(step)` has (choices before, choices).
    """
    totals, came_from = costs[0], []
    for step in range(1, len(costs)):
        ways = totals[:, None] + change(step)
        came_from.append(ways.argmin(axis=0).astype(np.int16))
        totals = ways.min(axis=0) + costs[step]
    path = [int(totals.argmin())]
    for sources in reversed(came_from):
        path.append(int(sources[path[-1]]))
    return path[::-1]
