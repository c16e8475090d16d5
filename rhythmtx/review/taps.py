"""Finds the downbeats that a listener's taps mean.

A tap comes late by a steady lag (the listener's, and that of their speakers) and some noise. The
lag is the one under which the taps together fall best on chords that look like downbeats.
"""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.chords import SPAN_SECONDS, group_onsets
from rhythmtx.core.errors import SettingError
from rhythmtx.core.performance import Performance
from rhythmtx.corrections.edits import Edit, Kind

# All are set by hand.
_LAGS = np.arange(-0.05, 0.2751, 0.005)  # seconds; wireless headphones add up to a quarter second
_LAG_SCALE = 0.25  # seconds: of lags that fit equally well, the shorter is meant
_DEVIATION = 0.05  # seconds, of a listener who taps along with rubato
_STRAY = 0.01  # the weight of a tap that means no chord, beside 1 for an exact one on a downbeat
_SURE = 0.6  # a tap that may as well mean another chord marks no bar
_AROUND = 0.6  # seconds on either side, in which a chord is compared with its neighbours
_DOUBLE_TAP = 0.3  # of the usual gap between taps
_SHORTEST_BAR = 0.25  # seconds
_MISSED_BAR = 1.5  # a gap between taps this many times the usual one holds more than a bar


def tapped_bars(performance: Performance, taps: Sequence[float]) -> list[Edit]:
    """A bar from each tap to the next."""
    times = _single(np.sort(taps))
    starts = _downbeats(performance, times)
    gaps = np.diff(times)
    ends = [
        end if gap < _MISSED_BAR * usual else None
        for end, gap, usual in zip(starts[1:], gaps, _usual(gaps), strict=True)
    ]
    bars = [
        Edit(Kind.BAR, start, end=end)
        for start, end in zip_longest(starts, ends)
        if start is not None and (end is not None or start not in ends)
    ]
    if not bars:
        raise SettingError("no tap lies clearly on a note")
    return bars


def _usual(gaps: Floats) -> list[float]:
    """For each gap, the median of those around it."""
    return [float(np.median(gaps[max(at - 2, 0) : at + 3])) for at in range(len(gaps))]


def _single(times: Floats) -> Floats:
    """Without the second tap of each double one."""
    times = times[np.diff(times, prepend=-np.inf) > _SHORTEST_BAR]
    gaps = np.diff(times)
    return np.append(times[:1], times[1:][gaps > _DOUBLE_TAP * np.array(_usual(gaps))])


def _downbeats(performance: Performance, times: Floats) -> list[float | None]:
    """For each tap, the onset of its chord, or None where that is not clear."""
    groups = group_onsets(performance, gap=SPAN_SECONDS)
    seconds = groups.seconds
    held = np.nan_to_num(performance.offsets - performance.onsets, nan=0.25).clip(0.05, 2)
    # Full, low and held.
    salience = np.add.reduceat(held, groups.first) * np.exp(-groups.bottom / 18)
    fits = []  # for each tap: its first candidate, and weights of shape (lags, candidates)
    for time in times:
        first, stop = np.searchsorted(seconds, (time - _LAGS[-1] - _AROUND, time + _AROUND))
        near = salience[first:stop]
        error = (time - _LAGS[:, None] - seconds[first:stop]) / _DEVIATION
        fits.append((first, near / near.max(initial=1e-9) * np.exp(-(error**2) / 2)))
    evidence = np.sum([np.log(fit.sum(axis=1) + _STRAY) for _, fit in fits], axis=0)
    belief = evidence - (_LAGS / _LAG_SCALE) ** 2 / 2
    belief = np.exp(belief - belief.max())
    belief /= belief.sum()

    starts: list[float | None] = []
    for first, fit in fits:
        chances = belief @ (fit / (fit.sum(axis=1, keepdims=True) + _STRAY))
        start = None
        if chances.max(initial=0) >= _SURE:
            start = round(float(performance.onsets[groups.first[first + chances.argmax()]]), 3)
        starts.append(None if start in starts else start)
    return starts
