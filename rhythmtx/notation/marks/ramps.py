"""Finds where a quantity, measured beat by beat, rises or falls steadily over whole bars."""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.score import Bar
from rhythmtx.notation.grid import beat_edges

_BARS = (1, 2, 3, 4, 6, 8)
_FEWEST_BEATS = 4
_STRAIGHT = 0.8  # share of the variance that a line must explain; one sudden step gives 0.75
_LARGEST_STEP = 0.6  # share of the whole change that one beat may make


class Beats(NamedTuple):
    ticks: Ints  # (beats + 1,) where each begins, and where the last ends
    bars: Ints  # (bars + 1,) each bar's first beat, and the count of beats


class Ramp(NamedTuple):
    first: int  # beat
    end: int  # the beat after the last
    opening: float  # of the line that fits, on the first beat
    closing: float  # on the last

    @property
    def change(self) -> float:
        return self.closing - self.opening


def score_beats(bars: list[Bar], resolution: int) -> Beats:
    ticks: list[int] = []
    firsts = []
    for bar in bars:
        firsts.append(len(ticks))
        edges = (bar.downbeat + edge for edge in beat_edges(bar.metre, resolution))
        ticks += [bar.start, *(tick for tick in edges if bar.start < tick < bar.stop)]
    return Beats(np.array([*ticks, bars[-1].stop]), np.array([*firsts, len(ticks)]))


def find_ramps(values: Floats, bars: Ints, least: float) -> list[Ramp]:
    """Ramps of at least `least` in `values` (beats,), in order. Of two that overlap, the larger."""
    firsts = np.concatenate([bars[:-count] for count in _BARS])
    ends = np.concatenate([bars[count:] for count in _BARS])
    long = ends - firsts >= _FEWEST_BEATS
    firsts, ends = firsts[long], ends[long]
    count = ends - firsts

    def total(terms: Floats) -> Floats:
        sums = np.concatenate(([0.0], np.cumsum(terms)))
        return np.asarray(sums[ends] - sums[firsts])

    mean = total(values) / count
    moment = total(np.arange(len(values)) * values) - (firsts + ends - 1) / 2 * mean * count
    slope = moment / (count * (count**2 - 1) / 12)
    straight = slope * moment / (total(values**2) - count * mean**2 + 1e-9)
    change = slope * (count - 1)
    good = np.flatnonzero((abs(change) >= least) & (straight >= _STRAIGHT))
    # A line through a ramp and the level ground beside it overshoots, which must earn it nothing.
    ranges = np.array([np.ptp(values[firsts[at] : ends[at]]) for at in good.tolist()])
    change[good] = change[good].clip(-ranges, ranges)
    good = good[abs(change[good]) >= least]
    steps = abs(np.diff(values))
    used = np.zeros(len(values), dtype=bool)
    ramps = []
    for at in good[np.argsort(-abs(change[good]) * straight[good] ** 5, kind="stable")].tolist():
        first, end, half = int(firsts[at]), int(ends[at]), float(change[at]) / 2
        gradual = steps[first : end - 1].max() <= _LARGEST_STEP * abs(2 * half)
        if gradual and not used[first:end].any():
            used[first:end] = True
            ramps.append(Ramp(first, end, float(mean[at]) - half, float(mean[at]) + half))
    return sorted(ramps)
