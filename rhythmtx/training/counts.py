"""Counts the steps that scores take, for the default model's prior."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.written import WrittenPiece
from rhythmtx.tracking.states import STYLES, Counted
from rhythmtx.tracking.step_counts import LONGEST, METRES, PLACES, SHAPE, TICKS, VALUE_KIND, Counts
from rhythmtx.training.passages import Passage, cut_passages

# A figure that one piece repeats a hundred times says less than one found in a hundred pieces.
_REPEAT_POWER = 0.8
_PLACE_AT = np.full(PLACES.max(axis=0) + TICKS, -1)  # by metre and tick
_PLACE_AT[tuple(PLACES.T)] = np.arange(len(PLACES))


def train_prior(pieces: Iterable[WrittenPiece]) -> Counts:
    """A user's counts. Nothing says which style the scores are in, so they refine every one."""
    return count_steps(
        replace(passage, style=style)
        for piece in pieces
        for passage in cut_passages(piece)
        for style in range(len(STYLES))
    )


def count_steps(passages: Iterable[Passage]) -> Counts:
    table = np.zeros(SHAPE).ravel()
    for passage in passages:
        cells, repeats = np.unique(_cells(passage), return_counts=True)
        table[cells] += repeats**_REPEAT_POWER
    filled = np.flatnonzero(table)
    return Counts(np.column_stack(np.unravel_index(filled, SHAPE)), table[filled])


def _cells(passage: Passage) -> Ints:
    """Flat indices into SHAPE. Steps that touch a quintuplet or the like are left out."""
    written = passage.metre
    known, scale = (written, 1) if written in METRES else Counted.of(written)
    if known not in METRES:
        return np.zeros(0, dtype=np.int64)
    metre = METRES.index(known)
    exact = np.unique(np.round(passage.notes["onset"] * float(scale) * TICKS, 3))
    ticks = np.round(exact).astype(np.int64)
    places = _PLACE_AT[metre, ticks % int(known.bar * TICKS)]
    usable = (np.abs(exact - ticks) < 0.01) & (places >= 0)
    values = np.minimum(np.diff(ticks), LONGEST)
    before = np.append(0, VALUE_KIND[values])[:-1]
    kept = usable[:-1] & usable[1:] & np.append(True, usable)[:-2] & (values > 0)
    indices = (np.full(kept.sum(), passage.style), places[:-1][kept], before[kept], values[kept])
    return np.asarray(np.ravel_multi_index(indices, SHAPE))
