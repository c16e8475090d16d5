"""The cheapest run of choices, one for each bar, when every change has a price."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import kernel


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


@kernel
def cheapest_path(costs: Floats, changes: Floats) -> Ints:
    """As `cheapest_run`, where going from one column to another costs `changes[from, to]`."""
    steps, choices = costs.shape
    came_from = np.zeros((steps, choices), dtype=np.int16)
    before, totals = np.zeros(choices), costs[0].copy()
    for step in range(1, steps):
        before, totals = totals, before
        for choice in range(choices):
            best, least = 0, np.inf
            for last in range(choices):
                if before[last] + changes[last, choice] < least:
                    best, least = last, before[last] + changes[last, choice]
            came_from[step, choice], totals[choice] = best, least + costs[step, choice]
    path = np.zeros(steps, dtype=np.int64)
    for choice in range(choices):
        if totals[choice] < totals[path[-1]]:
            path[-1] = choice
    for step in range(steps - 1, 0, -1):
        path[step - 1] = came_from[step, path[step]]
    return path
