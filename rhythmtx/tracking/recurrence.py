"""Compares each chord with those a beat or a bar away, for any length that those may have.

A bar line shows when a take is folded at the bar's length: long notes, low notes and changes of
harmony pile up at one phase. Each interval is rounded on its own, so a wrong one upsets only the
comparisons that span it.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import kernel
from rhythmtx.inference.softmax import softmax
from rhythmtx.inference.windows import moving_mean

TICKS = 24  # a quarter
_ROUNDED = np.array([0.8, 2, 3, 4, 6, 8, 9, 12, 16, 18, 24, 30, 36, 48, 60, 72, 84, 96])
_LOG_ODDS = np.log([3, 0.5, 5, 4, 30, 5, 0.5, 30, 1, 3, 10, 1, 3, 3, 1, 1, 0.5, 1])  # as in scores
_SPREAD = 0.18  # of a played interval's log around its value's
_MULTIPLES = 3  # spans on each side that are folded


class Chords(NamedTuple):
    """Arrays with a row for each chord."""

    seconds: Floats
    top: Ints
    bottom: Ints
    chroma: Floats  # (chords, 12) weights of the pitch classes
    salience: Floats  # (chords, signs) ways in which each may stand out from its neighbours
    held: Floats  # (chords, 2) seconds of the longest note and of the lowest

    def rows(self, rows: slice) -> "Chords":
        return Chords._make(column[rows] for column in self)


class Recurrence(NamedTuple):
    """Arrays of shape (chords, spans, ...)."""

    change: Floats  # of harmony from the span before to the span after, against that of neighbours
    folded: Floats  # (..., 1 + signs) the mean change and salience of chords whole spans away
    struck: Floats  # the share of those places that have a chord
    echo: Floats  # (..., 3) whether the chord a span before has the same value, pitches and leap


def pulse(log_gaps: Floats) -> Floats:
    """(chords,) log seconds of the commonest value around each, whatever that value is."""
    near = sliding_window_view(np.pad(log_gaps, 14, "symmetric"), 29)
    # Just under the median, which would flicker between two values that are equally common.
    found = np.sort(sliding_window_view(np.pad(log_gaps, 40, "symmetric"), 81), axis=1)[:, 37]
    for _ in range(3):  # values of half or twice the length tell the tempo just as well
        misses = (near - found[:, None] + np.log(2) / 2) % np.log(2) - np.log(2) / 2
        weights = np.maximum(1 - (misses / 0.3) ** 2, 0.01)
        found = found + (weights * misses).sum(axis=1) / weights.sum(axis=1)
    return found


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
    change = harmonic_change(
        chords.chroma, *np.searchsorted(ticks, [ticks[:, None] - spans, ticks[:, None] + spans])
    )
    change = 5 * (change - moving_mean(change, 12))
    folded, struck, back = _fold(ticks, spans, change, np.ascontiguousarray(chords.salience))
    top, bottom = chords.top, chords.bottom
    leaps = np.tanh(np.diff(top, append=top[-1]) / 2)
    echoes = [
        values[back] == values[:, None],
        0.5 * (top[back] == top[:, None]) + 0.5 * (bottom[back] == bottom[:, None]),
        leaps[back] * leaps[:, None],
    ]
    return Recurrence(change, folded, struck, np.stack(echoes, axis=2) * (back >= 0)[:, :, None])


def harmonic_change(chroma: Floats, starts: Ints, stops: Ints) -> Floats:
    """(chords, spans) how unlike the harmony from `starts` up to each is to that until `stops`."""
    return _cosine_distances(np.vstack([np.zeros(12), chroma.cumsum(axis=0)]), starts, stops)


@kernel
def _cosine_distances(so_far: Floats, starts: Ints, stops: Ints) -> Floats:
    distances = np.empty(starts.shape)
    for chord in range(len(starts)):
        for span in range(starts.shape[1]):
            both = earlier = later = 0.0
            for tone in range(12):
                before = so_far[chord, tone] - so_far[starts[chord, span], tone]
                after = so_far[stops[chord, span], tone] - so_far[chord, tone]
                both, earlier, later = both + before * after, earlier + before**2, later + after**2
            distances[chord, span] = 1 - both / (np.sqrt(earlier * later) + 1e-9)
    return distances


@kernel
def _fold(
    ticks: Ints, spans: Ints, change: Floats, salience: Floats
) -> tuple[Floats, Floats, Ints]:
    """`Recurrence.folded` and `struck`, and the chord one span back, or -1."""
    count, signs = salience.shape
    folded = np.zeros((count, len(spans), 1 + signs))
    struck, back = np.zeros((count, len(spans))), np.full((count, len(spans)), -1)
    for span in range(len(spans)):
        for multiple in range(1, _MULTIPLES + 1):
            later = 0
            for chord in range(count):
                wanted = ticks[chord] + multiple * spans[span]
                while later < count - 1 and ticks[later] < wanted:
                    later += 1
                if ticks[later] != wanted:
                    continue
                if multiple == 1:
                    back[later, span] = chord
                for one, other in ((chord, later), (later, chord)):
                    struck[one, span] += 1
                    folded[one, span, 0] += change[other, span]
                    for sign in range(signs):
                        folded[one, span, 1 + sign] += salience[other, sign]
    for chord in range(count):
        for span in range(len(spans)):
            for sign in range(1 + signs):
                folded[chord, span, sign] *= 1.5 / (struck[chord, span] + 2)
            struck[chord, span] /= 2 * _MULTIPLES
    return folded, struck, back
