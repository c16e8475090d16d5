"""Scores the bar lines of a rhythm by where its figures usually fall.

A figure is a few successive values, leaps or degrees of the scale. Each figure has a weight at each
place in the beat, the half bar and the bar, fitted so that true bar lines outscore moved ones. The
network hears every repeat of a figure as fresh evidence; here repeats count for less, which matters
in syncopated songs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.key_profiles import LOG_PROFILES
from rhythmtx.core.metre import Metre
from rhythmtx.tracking.grid import EIGHTH, LONGEST, QUARTER, SIXTEENTH, VALUE_KIND, bar_ticks

CELLS = 2**19 - 1  # a prime; figures share cells by hashing
_WINDOW = 128  # onsets that are weighed together
_DAMPING = 0.4  # the power by which repeats, and longer windows, count for less
_LEAPS = np.array([-4.5, -2.5, -0.5, 0.5, 2.5, 4.5])  # semitones
_LENGTHS = np.array([0.7, 1.2, 2.2, 4.2])  # median values
_NONE = 28  # stands for what lies outside the window


class Line(NamedTuple):
    ticks: Ints  # (onsets,) ascending
    pitches: Ints  # (onsets,)

    @classmethod
    def on_top(cls, ticks: Ints, pitches: Ints) -> Line:
        """The highest note of each onset. `ticks` never descend."""
        distinct, first = np.unique(ticks, return_index=True)
        return cls(distinct, np.maximum.reduceat(pitches, first))


def onset_scores(weights: Singles, line: Line, metre: Metre) -> Floats:
    """(sixteenths in a bar, onsets) each onset's log odds for moving the line on by so many."""
    count = max(1, round(len(line.ticks) / _WINDOW))
    windows = map(Line, np.array_split(line.ticks, count), np.array_split(line.pitches, count))
    tallies = (tally(window, metre) for window in windows)
    return np.hstack([(weights[cells] * amounts).sum(axis=1) for cells, amounts in tallies])


def tally(line: Line, metre: Metre) -> tuple[Ints, Floats]:
    """The cells (sixteenths in a bar, terms, onsets) of each phase, and their amounts."""
    figures, bar = _figures(line), bar_ticks(metre)
    beat = 3 * EIGHTH if metre.compound else QUARTER
    stride = figures % 9973 + 1
    cells, amounts = [], []
    for cycle in (beat * beats for beats in (1, 2, 3, 4) if bar % (beat * beats) == 0):
        home = (figures * 256 + cycle + metre.compound) % CELLS * 48_271
        places = (line.ticks + np.arange(0, cycle, SIXTEENTH)[:, None, None]) % cycle
        cells.append(np.tile((home + stride * places) % CELLS, (bar // cycle, 1, 1)))
        _, same, repeats = np.unique(cells[-1][0], return_inverse=True, return_counts=True)
        amounts.append((repeats[same].reshape(figures.shape) * len(line.ticks)) ** -_DAMPING)
    return np.hstack(cells), np.vstack(amounts)


def _figures(line: Line) -> Ints:
    """(kinds of figure, onsets) a number for the figure of each kind around each onset."""
    ticks, top = line
    values = np.diff(ticks, append=ticks[-1] + LONGEST)
    usual = np.median(values)
    unit = np.full(len(ticks), usual if usual in (6, 12, 24) else 0, dtype=np.int64)
    kind = VALUE_KIND[np.minimum(values, LONGEST)]
    kind[-1] = _NONE - 1
    length = np.digitize(values / usual, _LENGTHS)
    figures = [[unit], [unit, length], [unit, *_run(length, -1, 0)], [unit, *_run(length, -2, 1)]]
    spans = ((0, 0), (-1, 0), (-1, 1), (-2, 0), (-2, 1), (-3, 0), (-1, 2), (-3, 2))
    figures += [_run(kind, *span) for span in spans]
    if np.ptp(top):
        classes = np.bincount(top % 12, np.sqrt(np.minimum(values, 2 * QUARTER)), 12)
        tonic = (LOG_PROFILES[0] @ classes).argmax()
        degree = (top - tonic) % 12
        before, into, out = _run(np.digitize(np.diff(top, prepend=top[0]), _LEAPS), -1, 1)
        figures += [[unit, length, sign] for sign in (into, out, degree)]
        figures += [[unit, into, out], [unit, before, into, out]]
        figures += [[unit, *_run(length, -1, 0), into, out]]
        figures += [[unit, *_run(degree, -1, 0)], [unit, *_run(degree, 0, 1)]]
    numbers = np.zeros((len(figures), len(ticks)), dtype=np.int64)
    for index, (number, signs) in enumerate(zip(numbers, figures, strict=True)):
        for sign in signs:
            number[:] = number * (_NONE + 1) + sign
        number[:] = number * 32 + index
    return numbers


def _run(signs: Ints, first: int, last: int) -> list[Ints]:
    """The signs from `first` to `last` onsets on."""
    padded = np.concatenate([np.full(3, _NONE), signs, np.full(3, _NONE)])
    return [padded[3 + step :][: len(signs)] for step in range(first, last + 1)]
