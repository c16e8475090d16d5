"""Onset shifts and note divisions: one layer, between any family's notes and the played values.

A lane holds all that the future needs to know: the second part of a divided note that is still to
come (0 for none), and the shift of the last onset. The layer's cells are the row ξ of shifts and
then, for each value r, the row ζ of second parts 0 to r - 1.
"""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.structure import CONTINUES, ONE, ZERO, Moves
from rhythmtx.markov.grid import TatumGrid
from rhythmtx.markov.registry import Model


class Modifications(NamedTuple):
    moves: Moves  # each emits a played value less one
    shifts: Ints  # (lanes,) ticks


def modification_layer(
    model: Model, grid: TatumGrid, longest: int, first_cell: int
) -> Modifications:
    """For notes of up to `longest` ticks, with its cells from `first_cell` on."""
    reach = grid.max_shift * model.shifts
    shifts, values = np.arange(-reach, reach + 1), np.arange(1, longest + 1)
    second_parts = np.arange(longest if model.divisions else 1)

    def lane(second_part: Ints, shift: Ints) -> Ints:
        return second_part * len(shifts) + shift + reach

    def shift_cell(shift: Ints) -> Ints:
        return first_cell + reach + shift if model.shifts else np.full_like(shift, ONE)

    # A move opens a note, or else plays a second part: `value` is then that part.
    axes = np.meshgrid([1, 0], values, second_parts, shifts, shifts, indexing="ij")
    opens, value, left, before, after = (axis.ravel() for axis in axes)
    part = value - left
    played = part + after - before
    exists = (opens == 1) | ((left == 0) & (value < len(second_parts)))
    allowed = exists & (part > 0) & (-part < after) & (after <= part) & (played > 0)

    division_cell = first_cell + len(shifts) * model.shifts + value * (value - 1) // 2 + left
    cells = np.column_stack(
        (shift_cell(after), np.where(opens * model.divisions, division_cell, ONE))
    )
    start_cells = np.full(len(second_parts) * len(shifts), ZERO)
    start_cells[: len(shifts)] = shift_cell(shifts)
    moves = Moves(
        labels=np.where(opens, value - 1, CONTINUES)[allowed],
        sources=lane(np.where(opens, 0, value), before)[allowed],
        targets=lane(left, after)[allowed],
        symbols=played[allowed] - 1,
        cells=cells[allowed],
        start_cells=start_cells,
    )
    return Modifications(moves, np.tile(shifts, len(second_parts)))


def shift_row(grid: TatumGrid, no_shift: float) -> Floats:
    row = np.full(2 * grid.max_shift + 1, (1 - no_shift) / (2 * grid.max_shift))
    row[grid.max_shift] = no_shift
    return row


def division_rows(grid: TatumGrid, no_division: float) -> list[Floats]:
    return [np.ones(1)] + [
        np.array([no_division] + [(1 - no_division) / splits] * splits)
        for splits in range(1, grid.bar)
    ]
