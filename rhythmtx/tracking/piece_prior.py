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
from rhythmtx.tracking.grid import BEAT_SLOTS, LONGEST, PLACE_SLOT, PLACES, VALUE_KINDS

# Contexts, coarse to fine: the slot in the beat; that and the value before; the place in the bar
# and the value before; that and the two values before.
_SIZES = np.array(
    [BEAT_SLOTS, BEAT_SLOTS * VALUE_KINDS, PLACES * VALUE_KINDS, PLACES * VALUE_KINDS**2]
)
_OFFSETS = np.cumsum(_SIZES) - _SIZES
CONCENTRATIONS = np.array([60.0, 20.0, 8.0, 4.0])
LEVELS = len(_SIZES)
_REACH = 2  # groups on each side that are left out


class Steps(NamedTuple):
    """Steps that an earlier pass found likely, in order of group. Arrays have shape (steps,)."""

    group: Ints
    place: Ints  # that the step leaves
    history: Ints  # VALUE_KINDS * the kind before last + the last kind
    value: Ints  # ticks, at most LONGEST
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


def count_piece(steps: Steps, groups: int) -> PieceCounts:
    keys = np.column_stack(context_keys.py_func(steps.place, steps.history))  # type: ignore[attr-defined]
    contexts, rows = np.unique(keys.ravel(), return_inverse=True)
    rows = rows.reshape(keys.shape) + 1
    row_of = np.zeros(_SIZES.sum() if len(contexts) else 0, dtype=np.int32)
    row_of[contexts] = np.arange(1, len(contexts) + 1)
    counts = np.zeros((len(contexts) + 1, LONGEST + 2))
    np.add.at(counts, (rows, steps.value[:, None]), steps.weight[:, None])
    counts[:, -1] = counts.sum(axis=1)
    first_step = np.searchsorted(steps.group, np.arange(groups + 1))
    return PieceCounts(row_of, counts, rows, first_step, steps.value, steps.weight, CONCENTRATIONS)


@inline_kernel
def context_keys(place: int, history: int) -> tuple[int, int, int, int]:
    slot, last = PLACE_SLOT[place], history % VALUE_KINDS
    return (
        slot,
        _OFFSETS[1] + slot * VALUE_KINDS + last,
        _OFFSETS[2] + place * VALUE_KINDS + last,
        _OFFSETS[3] + place * VALUE_KINDS**2 + history,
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
