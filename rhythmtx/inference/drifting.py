"""The best path through a table whose column drifts, and whose row changes only by a jump."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import kernel


@kernel
def drifting_path(scores: Floats, drift: float, jumps: Floats, by_distance: Floats) -> Ints:
    """(3, steps) the row, the column and whether it jumped. `scores` are (steps, rows, columns).

    Moving to the next column costs `drift`. A jump, to anywhere, costs the step's entry of `jumps`
    times that of `by_distance` for the number of columns crossed.
    """
    steps, rows, columns = scores.shape
    came_from = np.zeros((steps, rows, columns), np.int16)  # a column; plus `columns` for a jump
    leaders = np.zeros((steps, columns), np.int16)  # each column's best row
    best, tops = np.zeros((rows, columns)), np.zeros(columns)
    for step in range(steps):
        following, new_tops = np.empty((rows, columns)), np.empty(columns)
        for column in range(columns):
            by_jump, origin = -np.inf, 0
            for other in range(columns):
                jumped = tops[other] - jumps[step] * by_distance[abs(other - column)]
                if jumped > by_jump:
                    by_jump, origin = jumped, other + columns
            for row in range(rows):
                score, way = by_jump, origin
                for other in range(max(column - 1, 0), min(column + 2, columns)):
                    drifted = best[row, other] - drift * abs(other - column)
                    if drifted >= score:
                        score, way = drifted, other
                score += scores[step, row, column]
                following[row, column], came_from[step, row, column] = score, way
                if row == 0 or score > new_tops[column]:
                    new_tops[column], leaders[step, column] = score, row
        best, tops = following, new_tops
    path, column = np.zeros((3, steps), np.int64), 0
    for other in range(columns):
        column = other if tops[other] > tops[column] else column
    row = leaders[-1, column]
    for step in range(steps - 1, -1, -1):
        way = came_from[step, row, column]
        path[0, step], path[1, step], path[2, step] = row, column, way >= columns
        column = way % columns
        row = leaders[step - 1, column] if way >= columns else row
    return path
