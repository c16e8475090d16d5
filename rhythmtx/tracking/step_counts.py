"""How often scores take each value, laid out as version 1 of the model file stores it.

Nothing here may change, since users keep such files. `transitions` maps it onto the state space.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import Metre
from rhythmtx.files.model_file import Section
from rhythmtx.tracking.states import STYLES

SECTION = "auto"
TICKS = 24  # a quarter
METRES = tuple(map(Metre.parse, ("2/4", "3/4", "4/4", "2/2", "3/8", "6/8", "9/8", "12/8")))
PLACES = np.array(
    [
        (index, eighth + slot)
        for index, metre in enumerate(METRES)
        for eighth in range(0, int(metre.bar * TICKS), TICKS // 2)
        for slot in (0, 3, 4, 6, 8, 9)
    ]
)
"""(places, 2) a metre, and a tick in its bar: thirty-seconds and sixteenth triplets."""
LONGEST = 6 * TICKS  # longer values are counted as this one
_COMMON = np.array([0, 2, 3, 4, 6, 8, 9, 12, 16, 18, 24, 30, 36, 42, 48, 72, 96])
KINDS = len(_COMMON) + 2
VALUE_KIND = np.where(np.arange(LONGEST + 1) < 2 * TICKS, KINDS - 2, KINDS - 1)
"""Ticks -> one of the common values, another short one, or another long one."""
VALUE_KIND[_COMMON] = np.arange(len(_COMMON))
SHAPE = (len(STYLES), len(PLACES), KINDS, LONGEST + 1)
"""Style, place, kind of the value before (0 at a piece's start), and value in ticks."""


class Counts(NamedTuple):
    """The cells of SHAPE that are not empty."""

    cells: Ints  # (cells, 4)
    weights: Floats  # (cells,)


def read_counts(sections: Mapping[str, Section], path: Path) -> Counts:
    if SECTION not in sections:
        raise InputError(path, "holds no prior for auto; name its model with --model")
    cells, weights = (sections[SECTION].get(name, np.empty(())) for name in ("cells", "weights"))
    if not (
        (cells.dtype.kind, weights.dtype.kind, weights.ndim) == ("i", "f", 1)
        and cells.shape == (len(weights), len(SHAPE))
        and ((cells >= 0) & (cells < SHAPE)).all()
        and (weights >= 0).all()
    ):
        raise InputError(path, "damaged model file: the counts for auto do not fit their table")
    return Counts(cells.astype(np.int64), weights.astype(np.float64))
