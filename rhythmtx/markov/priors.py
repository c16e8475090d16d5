"""A model's generic weights, and the Dirichlet rows from which each piece draws its own."""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.sampling import Sampling
from rhythmtx.inference.structure import LEAST_WEIGHT, ONE, Prior
from rhythmtx.markov.families import FIRST_CELL
from rhythmtx.markov.modifications import division_rows, shift_row
from rhythmtx.markov.parameters import Parameters, Tally, path_tallies
from rhythmtx.markov.registry import Model

ALPHA = 10.0
UNMODIFIED = 0.9

# MetMM3B's, chosen on performances simulated from held-out training pieces.
ALPHA_ORDER2 = 20.0
ALPHA_ORDER1 = 50.0


class _Table(NamedTuple):
    weights: Floats  # (..., width)
    concentration: float


def model_prior(model: Model, parameters: Parameters, sampling: Sampling) -> Prior:
    alpha = sampling.alpha or ALPHA
    *openings, main = map(parameters.table, path_tallies(model))
    tables = [_Table(table, sampling.alpha_initial or alpha) for table in openings]
    tables.append(_Table(main, alpha))
    if model.hierarchical:
        alphas = {
            2: sampling.alpha_order2 or ALPHA_ORDER2,
            1: sampling.alpha_order1 or ALPHA_ORDER1,
        }
        for order, concentration in alphas.items():
            shorter = parameters.table(Tally(model.family, order, "damped"))
            tables.append(_Table(shorter, concentration))
        return _chained(tables, levels=len(alphas))
    if model.shifts:
        row = shift_row(parameters.grid, sampling.no_shift or UNMODIFIED)
        tables.append(_Table(row, sampling.alpha_shift or ALPHA))
    if model.divisions:
        rows = division_rows(parameters.grid, sampling.no_division or UNMODIFIED)
        tables += [_Table(row, sampling.alpha_division or ALPHA) for row in rows]
    return _flattened(tables)


def _flattened(tables: list[_Table]) -> Prior:
    weights = np.concatenate([table.weights.ravel() for table in tables])
    widths: Ints = np.array([table.weights.shape[-1] for table in tables])
    heights = np.array([table.weights.size for table in tables]) // widths
    ends = FIRST_CELL + np.cumsum(np.repeat(widths, heights))
    return Prior(
        weights=np.concatenate(([1.0, 0.0], np.maximum(weights, LEAST_WEIGHT))),
        rows=np.concatenate(([FIRST_CELL], ends)),
        stages=np.array([[0, len(ends)]]),
        concentrations=np.repeat([float(table.concentration) for table in tables], heights),
        parents=np.full(ends[-1], ONE),
    )


def _chained(tables: list[_Table], levels: int) -> Prior:
    """Each of the last `levels` tables is parent to the one before, which has one more axis."""
    prior = _flattened(tables)
    first_cells = FIRST_CELL + np.cumsum([0, *(table.weights.size for table in tables)])
    first_rows = np.searchsorted(prior.rows, first_cells)
    main = len(tables) - 1 - levels
    stages = [(0, first_rows[main])]
    for parent in range(main + levels, main, -1):
        children = np.arange(tables[parent - 1].weights.size)
        prior.parents[first_cells[parent - 1] + children] = (
            first_cells[parent] + children % tables[parent].weights.size
        )
        stages.append((first_rows[parent], first_rows[parent + 1]))
    stages.append((first_rows[main], first_rows[main + 1]))
    return prior._replace(stages=np.array(stages))
