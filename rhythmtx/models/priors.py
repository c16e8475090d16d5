"""A model's generic weights, and the Dirichlet rows from which each piece draws its own."""

from typing import NamedTuple

import numpy as np

from rhythmtx.arrays import Floats, Ints
from rhythmtx.inference.structure import LEAST_WEIGHT, ONE, Prior
from rhythmtx.models.families import FIRST_CELL
from rhythmtx.models.modifications import division_rows, shift_row
from rhythmtx.models.parameters import Parameters
from rhythmtx.models.registry import Model
from rhythmtx.sampling import Sampling

ALPHA = 10.0
UNMODIFIED = 0.9

HIERARCHY = (0, {1:10.0, 2:10.0, 3:10.0})


class _Table(NamedTuple):
    weights: Floats  # (..., width)
    concentration: float


def model_prior(model: Model, parameters: Parameters, sampling: Sampling) -> Prior:
    alpha = sampling.alpha or ALPHA
    *openings, main = parameters.tables(model)
    tables = [_Table(table, sampling.alpha_initial or alpha) for table in openings]
    tables.append(_Table(main, alpha))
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
