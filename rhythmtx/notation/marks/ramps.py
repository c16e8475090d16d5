"""Finds where a quantity, measured beat by beat, rises or falls steadily over whole bars."""

from itertools import groupby
from math import copysign
from operator import attrgetter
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
    for metre, section in groupby(bars, key=attrgetter("metre")):
        *edges, length = beat_edges(metre, resolution)
        for _, downbeat, start, stop, _ in section:
            firsts.append(len(ticks))
            if stop - start == length:
                ticks += map(downbeat.__add__, edges)
            else:
                ticks += [start, *(downbeat + at for at in edges if start < downbeat + at < stop)]
    return Beats(np.array([*ticks, bars[-1].stop]), np.array([*firsts, len(ticks)]))


def find_ramps(values: Floats, bars: Ints, least: float) -> list[Ramp]:
    """Ramps of at least `least` in `values` (beats,), in order. Of two that overlap, the larger."""
    if values.max() - values.min() < least:
        return []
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
    found = []
    heights, jumps = values.tolist(), abs(values[1:] - values[:-1]).tolist()
    columns = (each[good].tolist() for each in (firsts, ends, mean, change, straight))
    for first, end, middle, rise, fit in zip(*columns, strict=True):
        # A line through a ramp and the level ground beside it overshoots, which must earn nothing.
        size = min(abs(rise), max(heights[first:end]) - min(heights[first:end]))
        if size >= least and max(jumps[first : end - 1]) <= _LARGEST_STEP * size:
            half = copysign(size / 2, rise)
            found.append((size * fit**5, Ramp(first, end, middle - half, middle + half)))
    used: set[int] = set()
    ramps = []
    for _, ramp in sorted(found, key=lambda each: -each[0]):
        if used.isdisjoint(range(ramp.first, ramp.end)):
            used.update(range(ramp.first, ramp.end))
            ramps.append(ramp)
    return sorted(ramps)
