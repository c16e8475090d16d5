"""The cycle and drifting kernels against every path, counted out."""

from itertools import product

import numpy as np
import pytest
from rhythmtx.inference.cycle import FREE, Cycle, best_path, posterior

from rhythmtx.inference.drifting import drifting_path


def small_cycle(seed, steps=4):
    rng = np.random.default_rng(seed)
    return Cycle(
        slots=np.array([0, 2]),
        cell=4,
        cells=3,
        emissions=rng.random((steps, 6), dtype=np.float32),
        distances=np.array([0, 1, 2, 4, 10]),
        first_long=4,
        offsets=rng.choice([0, 4], steps),
        moves=rng.random((steps, 5), dtype=np.float32),
        least=np.full(steps, 0.1 * (seed % 2)),
        kinds=np.array([0, 1, 1, 2, 2]),
        prior=rng.random((3, 6)),
        cuts=np.array([0, 0.2, 0.1]),
        cut_scale=rng.random(steps),
        turns=rng.choice([FREE, FREE, 0, 1][: 4 if steps < 9 else 1], steps),
    )


def every_path(cycle):
    """(weight, states, moves, cuts)"""
    paths = [
        (float(weight), (state,), (0,), (0,)) for state, weight in enumerate(cycle.emissions[0])
    ]
    for step in range(1, len(cycle.emissions)):
        longer = []
        for (weight, states, moves, cuts), move in product(paths, range(5)):
            slot, cell = divmod(states[-1], 3)
            tick = 4 * cell + 2 * slot + cycle.distances[move] + cycle.offsets[step] * (move == 4)
            if tick % 2 or cycle.moves[step, move] <= cycle.least[step]:
                continue
            weight *= float(cycle.moves[step, move]) * cycle.prior[cycle.kinds[move], states[-1]]
            first, landing = tick % 4 // 2 * 3, tick // 4 % 3
            ways = [(first + landing, 0, 1)] * int(cycle.turns[step] in (FREE, tick // 12))
            if cycle.turns[step] == FREE and tick // 4 > cell and landing:
                ways.append((first, landing, cycle.cuts[landing] * cycle.cut_scale[step]))
            longer += [
                (
                    weight * factor * cycle.emissions[step, state],
                    (*states, state),
                    (*moves, move),
                    (*cuts, cut),
                )
                for state, cut, factor in ways
            ]
        paths = longer
    return paths


@pytest.mark.parametrize("seed", range(8))
def test_the_cycle_equals_brute_force(seed):
    cycle = small_cycle(seed)
    paths = every_path(cycle)
    total = sum(path[0] for path in paths)
    states, moves, cuts, usage = np.zeros((4, 6)), np.zeros((4, 5)), np.zeros(4), np.zeros((3, 6))
    for weight, visited, moved, cut in paths:
        states[range(4), visited] += weight / total
        moves[range(1, 4), moved[1:]] += weight / total
        cuts += np.greater(cut, 0) * weight / total
        np.add.at(usage, (cycle.kinds[list(moved[1:])], visited[:-1]), weight / total)
    found = posterior(cycle)
    assert found.log_evidence == pytest.approx(np.log(total), abs=1e-5)
    for ours, theirs in zip(found[1:], (states, moves, cuts, usage), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-5)
    assert tuple(tuple(each.tolist()) for each in best_path(cycle)) == max(paths)[1:]


def test_a_long_cycle_does_not_underflow():
    found = posterior(small_cycle(0, steps=20_000))
    np.testing.assert_allclose(found.states.sum(axis=1), 1, atol=1e-4)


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
