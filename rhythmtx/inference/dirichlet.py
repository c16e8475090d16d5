"""The other half of a Gibbs iteration: weights given a path."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import inline_kernel, lean_kernel
from rhythmtx.inference.elementary import exp
from rhythmtx.inference.structure import LEAST_WEIGHT, ONE, Prior
from rhythmtx.inference.variates import Stream, draw_gammas, uniform


@lean_kernel
def draw_weights(
    prior: Prior, weights: Floats, counts: Floats, stream: Stream, work: Floats, spare: Ints
) -> None:
    """Draw every row from its posterior, and clear the counts.

    `work` (4, cells) and `spare` (cells,) are scratch.
    """
    rows, generic, parents = prior.rows, prior.weights, prior.parents
    shapes, log_factors = work[0], work[1]
    _pass_counts_to_parents(prior, weights, counts, stream)
    for stage in range(len(prior.stages)):
        first_row, last_row = prior.stages[stage, 0], prior.stages[stage, 1]
        for row in range(first_row, last_row):
            first, last = np.uint64(rows[row]), np.uint64(rows[row + 1])
            scale = prior.concentrations[row]
            tilted = parents[first] != ONE
            if tilted:
                scale /= _tilted_total(prior, weights, row)
            for cell in range(first, last):
                tilt = weights[parents[cell]] / generic[parents[cell]] if tilted else 1.0
                shapes[cell], counts[cell] = scale * generic[cell] * tilt + counts[cell], 0

        low, high = rows[first_row], rows[last_row]
        draw_gammas(
            shapes[low:high], stream, weights[low:high], log_factors[low:high], work[2:], spare
        )
        for row in range(first_row, last_row):
            first, last = np.uint64(rows[row]), np.uint64(rows[row + 1])
            highest = log_factors[first]
            for cell in range(first, last):
                highest = max(highest, log_factors[cell])
            for cell in range(first, last):
                log_factors[cell] = max(log_factors[cell] - highest, -100.0)
        for cell in range(np.uint64(low), np.uint64(high)):
            weights[cell] *= exp(log_factors[cell])
        for row in range(first_row, last_row):
            first, last = np.uint64(rows[row]), np.uint64(rows[row + 1])
            total = 0.0
            for cell in range(first, last):
                total += weights[cell]
            for cell in range(first, last):
                weights[cell] = max(weights[cell] / total, LEAST_WEIGHT)


@inline_kernel
def _pass_counts_to_parents(prior: Prior, weights: Floats, counts: Floats, stream: Stream) -> None:
    """Credit parents with the uses that a row owes to its mean rather than to its own past.

    This is the count of tables in the Chinese restaurant process.
    """
    for stage in range(len(prior.stages) - 1, 0, -1):
        for row in range(prior.stages[stage, 0], prior.stages[stage, 1]):
            if prior.parents[prior.rows[row]] == ONE:
                continue
            scale = prior.concentrations[row] / _tilted_total(prior, weights, row)
            for cell in range(prior.rows[row], prior.rows[row + 1]):
                parent = prior.parents[cell]
                for earlier in range(int(counts[cell])):
                    shape = scale * prior.weights[cell] * weights[parent] / prior.weights[parent]
                    counts[parent] += uniform(stream) * (shape + earlier) < shape


@inline_kernel
def _tilted_total(prior: Prior, weights: Floats, row: int) -> float:
    total = 0.0
    for cell in range(prior.rows[row], prior.rows[row + 1]):
        parent = prior.parents[cell]
        total += prior.weights[cell] * weights[parent] / prior.weights[parent]
    return total
