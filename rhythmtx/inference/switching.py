"""The cheapest run of choices, one for each step, when every change has a price."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import lean_kernel


def cheapest_run(costs: Floats, change: Floats | float) -> list[int]:
    """A column of `costs` (steps, choices) for each step. Ties go to the earlier column.

    `change` may have a price for each step. One without costs keeps the choice before it.
    """
    is_active = costs.any(axis=1)
    if not is_active.any():
        return [0] * len(costs)
    prices = np.full(len(costs), change, dtype=np.float64)[is_active]
    run = _path(costs[is_active], 1 - np.eye(costs.shape[1]), prices, uniform=True)
    return run[np.maximum(is_active.cumsum() - 1, 0)].tolist()  # type: ignore[no-any-return]


def cheapest_path(costs: Floats, changes: Floats) -> Ints:
    """As `cheapest_run`, where going from one column to another costs `changes[from, to]`."""
    return _path(costs, changes, np.ones(len(costs)), uniform=False)


def _path(costs: Floats, changes: Floats, prices: Floats, uniform: bool) -> Ints:
    totals = np.array(costs, dtype=np.float64, order="C")
    arriving = np.empty(totals.shape[1])
    path = np.zeros(len(totals), dtype=np.int64)
    changes = np.ascontiguousarray(changes, dtype=np.float64)
    _viterbi(totals, changes, prices, uniform, arriving, path)
    return path


@lean_kernel
def _viterbi(
    totals: Floats, changes: Floats, prices: Floats, uniform: bool, arriving: Floats, path: Ints
) -> None:
    """`totals` come as costs. The way back is worked out again, so that the way out vectorises."""
    steps, choices = totals.shape
    for step in range(1, steps):
        best = 0
        for choice in range(choices):
            arriving[choice] = totals[step - 1, choice] if uniform else np.inf
            best = choice if totals[step - 1, choice] < totals[step - 1, best] else best
        # Where all changes cost the same, only the best choice so far is worth leaving.
        for last in range(best if uniform else 0, best + 1 if uniform else choices):
            total, price = totals[step - 1, last], prices[step]
            for choice in range(choices):
                way = total + price * changes[last, choice]
                arriving[choice] = way if way < arriving[choice] else arriving[choice]
        for choice in range(choices):
            totals[step, choice] += arriving[choice]
    following, price = -1, 0.0
    for back in range(steps):
        step, least = steps - 1 - back, np.inf
        for last in range(choices):
            way = totals[step, last] + price * changes[last, following]
            if way < least or (way == least and last == following):
                least, path[step] = way, last
        following, price = path[step], prices[step]
