"""Compares each chord with those a beat or a bar away, for any length that those may have.

A bar line shows when a take is folded at the bar's length: long notes, low notes and changes of
harmony pile up at one phase. Each interval is rounded on its own, so a wrong one upsets only the
comparisons that span it.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.folding import contrast, fold
from rhythmtx.inference.softmax import softmax
from rhythmtx.inference.windows import moving_mean

TICKS = 24  # a quarter
_ROUNDED = np.array([0.8, 2, 3, 4, 6, 8, 9, 12, 16, 18, 24, 30, 36, 48, 60, 72, 84, 96])
_LOG_ODDS = np.log([3, 0.5, 5, 4, 30, 5, 0.5, 30, 1, 3, 10, 1, 3, 3, 1, 1, 0.5, 1])  # as in scores
_SPREAD = 0.18  # of a played interval's log around its value's


class Chords(NamedTuple):
    """Arrays with a row for each chord."""

    seconds: Floats
    top: Ints
    bottom: Ints
    chroma: Floats  # (chords, 12) weights of the pitch classes
    salience: Floats  # (chords, accents) ways in which each may stand out from its neighbours
    held: Floats  # (chords, 2) seconds of the longest note and of the lowest

    def rows(self, rows: slice) -> "Chords":
        return Chords._make(column[rows] for column in self)


class Recurrence(NamedTuple):
    """Arrays of shape (chords, spans, ...)."""

    change: Floats  # of harmony from the span before to the span after, against that of neighbours
    folded: Floats  # (..., 1 + accents) the mean change and salience of chords whole spans away
    struck: Floats  # the share of those places that have a chord
    echo: Floats  # (..., 3) whether the chord a span before has the same value, pitches and leap


def pulse(log_gaps: Floats) -> Floats:
    """(chords,) log seconds of the commonest value around each, whatever that value is."""
    gaps, octave = log_gaps.astype(np.float32), np.float32(np.log(2))
    near = sliding_window_view(np.pad(gaps, 14, "symmetric"), len(gaps))  # (29, chords)
    # Just under the median, which would flicker between two values that are equally common.
    found = np.sort(sliding_window_view(np.pad(gaps, 40, "symmetric"), 81), axis=1)[:, 37]
    for _ in range(3):  # values of half or twice the length tell the tempo just as well
        misses = near - found
        misses -= octave * np.rint(misses / octave)
        weights = np.maximum(1 - (misses / 0.3) ** 2, 0.01)  # so a pause counts for nothing
        found = found + (weights * misses).sum(axis=0) / weights.sum(axis=0)
    return np.asarray(found, dtype=np.float64)


def rounded(quarters: Floats, compound: bool) -> Ints:
    """Ticks, preferring the values that are common nearby."""
    scores = (
        _LOG_ODDS - 0.5 * ((np.log(quarters * TICKS)[:, None] - np.log(_ROUNDED)) / _SPREAD) ** 2
    )
    scores -= 4 * compound * (_ROUNDED % 8 == 0) * (_ROUNDED % 3 != 0)
    nearby = moving_mean(softmax(scores), 12)
    short = _ROUNDED[(scores + np.log(nearby + 0.05)).argmax(axis=1)].astype(np.int64)
    return np.where(quarters > 4.25, (2 * quarters).round().astype(np.int64) * TICKS // 2, short)


def recur(chords: Chords, values: Ints, spans: Ints) -> Recurrence:
    """`values` are the ticks from each chord to the next."""
    ticks = np.cumsum(values) - values
    change = contrast(
        chords.chroma, *np.searchsorted(ticks, [ticks[:, None] - spans, ticks[:, None] + spans])
    )
    change = 5 * (change - moving_mean(change, 12))
    folded, struck, back = fold(ticks, spans, change, np.ascontiguousarray(chords.salience))
    top, bottom = chords.top, chords.bottom
    leaps = np.tanh(np.diff(top, append=top[-1]) / 2)
    echoes = [
        values[back] == values[:, None],
        0.5 * (top[back] == top[:, None]) + 0.5 * (bottom[back] == bottom[:, None]),
        leaps[back] * leaps[:, None],
    ]
    return Recurrence(change, folded, struck, np.stack(echoes, axis=2) * (back >= 0)[:, :, None])
