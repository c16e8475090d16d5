"""The cheapest run of choices, one for each bar, when every change has a price."""

import numpy as np

from rhythmtx.core.arrays import Floats


def cheapest_run(costs: Floats, change: float) -> list[int]:
    """A column of `costs` (bars, choices) for each bar. Ties go to the earlier column."""
    active = np.flatnonzero(costs.any(axis=1))
    totals = np.zeros(costs.shape[1])
    steps = []
    for bar in active:
        best = int(totals.argmin())
        switched = totals[best] + change
        steps.append((bar, best, totals > switched))
        totals = np.minimum(totals, switched) + costs[bar]
    choice = int(totals.argmin())
    run = np.empty(len(costs), dtype=np.int64)
    until = len(costs)
    for bar, best, switches in reversed(steps):
        if switches[choice]:
            run[bar:until] = choice
            choice, until = best, bar
    run[:until] = choice
    return [int(choice) for choice in run]
