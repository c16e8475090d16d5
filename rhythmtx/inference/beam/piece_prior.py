"""The piece-specific prior: what the rest of a take says about each step.

As in the paper, the generic prior is the base of a Dirichlet prior, and the take's own steps are
its counts. They come from an earlier pass, weighted by their posterior, and a step's own
neighbourhood is left out, so a reading cannot vouch for itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import inline_kernel, lean_kernel

KINDS = 32  # the most kinds of value; a power of two, since division is slow
# For contexts from coarse to fine: the place's slot; that and the value before; the place and the
# value before; that and the two values before.
CONCENTRATIONS = np.array([60.0, 20.0, 8.0, 4.0])
LEVELS = len(CONCENTRATIONS)
_REACH = 2  # groups on each side that are left out


class Steps(NamedTuple):
    """Steps that an earlier pass found likely, in order of group. Arrays have shape (steps,)."""

    group: Ints
    place: Ints  # that the step leaves
    history: Ints  # KINDS * the kind before last + the last kind
    value: Ints  # ticks, at most those of the longest
    weight: Floats


class PieceCounts(NamedTuple):
    row_of: NDArray[np.int32]  # (contexts,) row of `counts`, whose row 0 stays empty; or (0,)
    counts: Floats  # (rows, values + 1); the last column is the row's sum
    rows: Ints  # (steps, levels)
    first_step: Ints  # (groups + 1,)
    value: Ints  # (steps,)
    weight: Floats  # (steps,)
    concentrations: Floats  # (levels,)


_NONE = np.zeros(0, dtype=np.int64)
NO_STEPS = Steps(_NONE, _NONE, _NONE, _NONE, np.zeros(0))


def count_piece(steps: Steps, groups: int, slots: Ints, values: int) -> PieceCounts:
    """`slots` has each place's."""
    keys = np.column_stack(context_keys.py_func(steps.place, slots[steps.place], steps.history))  # type: ignore[attr-defined]
    contexts, rows = np.unique(keys.ravel(), return_inverse=True)
    rows = rows.reshape(keys.shape) + 1
    row_of = np.zeros(LEVELS * len(slots) * KINDS**2 * bool(len(contexts)), dtype=np.int32)
    row_of[contexts] = np.arange(1, len(contexts) + 1)
    counts = np.zeros((len(contexts) + 1, values + 1))
    np.add.at(counts, (rows, steps.value[:, None]), steps.weight[:, None])
    counts[:, -1] = counts.sum(axis=1)
    first_step = np.searchsorted(steps.group, np.arange(groups + 1))
    return PieceCounts(row_of, counts, rows, first_step, steps.value, steps.weight, CONCENTRATIONS)


@inline_kernel
def context_keys(place: int, slot: int, history: int) -> tuple[int, int, int, int]:
    last = history & (KINDS - 1)
    return (
        LEVELS * slot,
        LEVELS * (slot * KINDS + last) + 1,
        LEVELS * (place * KINDS + last) + 2,
        LEVELS * (place * KINDS**2 + history) + 3,
    )


@lean_kernel
def count_around(piece: PieceCounts, group: int, sign: float) -> None:
    """Take out (-1) or put back (1) the counts of the steps near `group`."""
    low = piece.first_step[max(group - _REACH, 0)]
    high = piece.first_step[min(group + _REACH + 1, len(piece.first_step) - 1)]
    for step in range(low, high):
        for level in range(LEVELS):
            row = piece.rows[step, level]
            piece.counts[row, piece.value[step]] += sign * piece.weight[step]
            piece.counts[row, -1] += sign * piece.weight[step]
