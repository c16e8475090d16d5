"""The drifting kernel against every path, counted out."""

from itertools import product

import numpy as np
import pytest

from rhythmtx.inference.drifting import drifting_path


@pytest.mark.parametrize("seed", range(8))
def test_the_drifting_path_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    scores, jumps, by_distance = (
        2 * rng.normal(size=(5, 2, 3)),
        rng.uniform(0.5, 3, 5),
        rng.uniform(0.5, 2, 3),
    )

    def total(cells):
        found = sum(scores[step][cell] for step, cell in enumerate(cells))
        for step in range(1, 5):
            (row, column), (next_row, next_column) = cells[step - 1 : step + 1]
            crossed = abs(next_column - column)
            drift = 0.7 * crossed if row == next_row and crossed < 2 else np.inf
            found -= min(drift, jumps[step] * by_distance[crossed])
        return found

    rows, columns, _ = drifting_path(scores, 0.7, jumps, by_distance)
    best = max(product(product(range(2), range(3)), repeat=5), key=total)
    assert tuple(zip(rows, columns, strict=True)) == best
