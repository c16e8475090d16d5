"""Scores the bar lines of a rhythm by where its n-grams usually fall.

An n-gram is a few successive values, leaps or degrees of the scale. Each has a weight at each
position in the beat, the half bar and the bar, fitted so that true bar lines outscore moved ones.
The network hears every repeat of one as fresh evidence; here repeats count for less, which matters
in syncopated songs. The stored weights are indexed by the ticks of `step_counts`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.key_profiles import LOG_PROFILES
from rhythmtx.core.metre import Metre
from rhythmtx.tracking.step_counts import LONGEST, VALUE_KIND
from rhythmtx.tracking.step_counts import TICKS as QUARTER

CELLS = 2**19 - 1  # a prime; n-grams share cells by hashing
_WINDOW = 128  # onsets that are weighed together
_DAMPING = 0.4  # the power by which repeats, and longer windows, count for less
_LEAPS = np.array([-4.5, -2.5, -0.5, 0.5, 2.5, 4.5])  # semitones
_LENGTHS = np.array([0.7, 1.2, 2.2, 4.2])  # median values
_NONE = 28  # stands for what lies outside the window


class Melody(NamedTuple):
    ticks: Ints  # (onsets,) ascending
    pitches: Ints  # (onsets,)

    @classmethod
    def on_top(cls, ticks: Ints, pitches: Ints) -> Melody:
        """The highest note of each onset. `ticks` never descend."""
        distinct, first = np.unique(ticks, return_index=True)
        return cls(distinct, np.maximum.reduceat(pitches, first))


def onset_scores(weights: Singles, line: Melody, metre: Metre) -> Floats:
    """(sixteenths in a bar, onsets) each onset's log odds for moving the line on by so many."""
    count = max(1, round(len(line.ticks) / _WINDOW))
    windows = map(Melody, np.array_split(line.ticks, count), np.array_split(line.pitches, count))
    tallies = (tally(window, metre) for window in windows)
    return np.hstack([(weights[cells] * amounts).sum(axis=1) for cells, amounts in tallies])


def tally(line: Melody, metre: Metre) -> tuple[Ints, Floats]:
    """The cells (sixteenths in a bar, terms, onsets) of each phase, and their amounts."""
    ngrams, bar = _ngrams(line), int(metre.bar * QUARTER)
    beat = 3 * QUARTER // 2 if metre.compound else QUARTER
    stride = ngrams % 9973 + 1
    cells, amounts = [], []
    for cycle in (beat * beats for beats in (1, 2, 3, 4) if bar % (beat * beats) == 0):
        home = (ngrams * 256 + cycle + metre.compound) % CELLS * 48_271
        places = (line.ticks + np.arange(0, cycle, QUARTER // 4)[:, None, None]) % cycle
        cells.append(np.tile((home + stride * places) % CELLS, (bar // cycle, 1, 1)))
        _, same, repeats = np.unique(cells[-1][0], return_inverse=True, return_counts=True)
        amounts.append((repeats[same].reshape(ngrams.shape) * len(line.ticks)) ** -_DAMPING)
    return np.hstack(cells), np.vstack(amounts)


def _ngrams(line: Melody) -> Ints:
    """(kinds of n-gram, onsets) a number for the n-gram of each kind around each onset."""
    ticks, top = line
    values = np.diff(ticks, append=ticks[-1] + LONGEST)
    usual = np.median(values)
    unit = np.full(len(ticks), usual if usual in (6, 12, 24) else 0, dtype=np.int64)
    kind = VALUE_KIND[np.minimum(values, LONGEST)]
    kind[-1] = _NONE - 1
    length = np.digitize(values / usual, _LENGTHS)
    ngrams = [[unit], [unit, length], [unit, *_run(length, -1, 0)], [unit, *_run(length, -2, 1)]]
    spans = ((0, 0), (-1, 0), (-1, 1), (-2, 0), (-2, 1), (-3, 0), (-1, 2), (-3, 2))
    ngrams += [_run(kind, *span) for span in spans]
    if np.ptp(top):
        classes = np.bincount(top % 12, np.sqrt(np.minimum(values, 2 * QUARTER)), 12)
        tonic = (LOG_PROFILES[0] @ classes).argmax()
        degree = (top - tonic) % 12
        before, into, out = _run(np.digitize(np.diff(top, prepend=top[0]), _LEAPS), -1, 1)
        ngrams += [[unit, length, feature] for feature in (into, out, degree)]
        ngrams += [[unit, into, out], [unit, before, into, out]]
        ngrams += [[unit, *_run(length, -1, 0), into, out]]
        ngrams += [[unit, *_run(degree, -1, 0)], [unit, *_run(degree, 0, 1)]]
    numbers = np.zeros((len(ngrams), len(ticks)), dtype=np.int64)
    for index, (number, features) in enumerate(zip(numbers, ngrams, strict=True)):
        for feature in features:
            number[:] = number * (_NONE + 1) + feature
        number[:] = number * 32 + index
    return numbers


def _run(features: Ints, first: int, last: int) -> list[Ints]:
    """The features from `first` to `last` onsets on."""
    padded = np.concatenate([np.full(3, _NONE), features, np.full(3, _NONE)])
    return [padded[3 + step :][: len(features)] for step in range(first, last + 1)]
