"""The cheapest run of choices, one for each step, when every change has a price."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import kernel


def cheapest_run(costs: Floats, change: Floats | float) -> list[int]:
    """A column of `costs` (steps, choices) for each step. Ties go to the earlier column.

    `change` may have a price for each step. One without costs keeps the choice before it.
    """
    active = np.flatnonzero(costs.any(axis=1))
    if not len(active):
        return [0] * len(costs)
    run = _cheapest_run(costs[active], np.full(len(costs), change, dtype=np.float64)[active])
    latest = np.searchsorted(active, np.arange(len(costs)), side="right") - 1
    return [int(choice) for choice in run[latest.clip(0)]]


@kernel
def _cheapest_run(costs: Floats, changes: Floats) -> Ints:
    steps, choices = costs.shape
    came_from, totals = np.zeros((steps, choices), dtype=np.int64), np.zeros(choices)
    for step in range(steps):
        best = totals.argmin()
        switched = totals[best] + changes[step]
        for choice in range(choices):
            came_from[step, choice] = best if totals[choice] > switched else choice
            totals[choice] = min(totals[choice], switched) + costs[step, choice]
    run = np.full(steps, totals.argmin())
    for step in range(steps - 1, 0, -1):
        run[step - 1] = came_from[step, run[step]]
    return run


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
