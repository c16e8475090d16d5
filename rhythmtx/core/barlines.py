"""The beats and bar lines that a file or the user gives, with the choices that they leave open."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.metre import COMMON_TIME, MAX_NUMERATOR, Metre, MetreChanges, bars_through
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Reading, Rhythm
from rhythmtx.core.settings import TEMPO_RANGE, Beats, Settings
from rhythmtx.core.timeline import TempoMap

_COUNTED = tuple(map(Metre.parse, ("4/4", "3/4", "2/4", "6/8", "9/8", "12/8")))
_FINEST = 8  # a metre changes on a thirty-second


@dataclass(frozen=True, eq=False)
class BeatGrid:
    """Beats and bar lines."""

    tempo_map: TempoMap
    metres: MetreChanges
    moved: Fraction = Fraction(0)  # quarters by which positions exceed the file's own
    opening: Fraction | None = None  # the first note's position, where the user fixed it

    def shifted(self, quarters: Fraction) -> BeatGrid:
        """The same beats, numbered `quarters` higher. The first metre still starts at 0."""
        later = tuple((start + quarters, metre) for start, metre in self.metres[1:])
        tempo_map = TempoMap(self.tempo_map.quarters + float(quarters), self.tempo_map.seconds)
        return BeatGrid(tempo_map, (self.metres[0], *later), self.moved + quarters)

    def from_bar_of(self, position: Fraction) -> tuple[BeatGrid, Fraction]:
        """The grid from the bar that holds `position`, and where that bar began."""
        start, metre = bars_through(self.metres, position)[-1]
        later = (change for change in self.metres if change[0] > start)
        return replace(self, metres=((Fraction(0), metre), *later)).shifted(-start), start

    def with_pickup(self, first_note: Fraction, pickup: Fraction) -> BeatGrid:
        """Bar lines moved so that one comes `pickup` quarters after the first note."""
        grid, start = self.from_bar_of(first_note)
        bar = grid.metres[0][1].bar
        opening = bar + -pickup % bar  # a spare bar in front keeps early notes above position 0
        grid = grid.shifted(opening - (first_note - start))
        return replace(grid, opening=opening)

    def rhythm(self, ticks: Ints, resolution: int, click: bool) -> Rhythm:
        """Notes at `ticks`, all certain, without the silent bars before them."""
        grid, start = self.from_bar_of(Fraction(int(ticks[0]), resolution))
        ticks = ticks - int(start * resolution)
        metre = grid.metres[0][1]
        downbeat = min([metre.bar, *(position for position, _ in grid.metres[1:2])])
        pickup = -Fraction(int(ticks[0]), resolution) % downbeat
        reading = Reading(click, typical_tempo(grid.tempo_map, ticks / resolution), metre, pickup)
        return Rhythm(ticks, resolution, grid.metres, grid.tempo_map, np.ones(len(ticks)), reading)


def typical_tempo(tempo_map: TempoMap, quarters: Floats) -> float:
    """Quarters a minute, around the positions `quarters`."""
    period = np.median(tempo_map.to_seconds(quarters + 2) - tempo_map.to_seconds(quarters)) / 2
    return float(np.clip(60 / period, *TEMPO_RANGE))


def given_grids(performance: Performance, settings: Settings) -> list[BeatGrid]:
    """Every way to bar the given beat, the plainest first; none if no beat is given."""
    click, signature = performance.click, settings.time_signature
    if settings.beats:
        grids = _beat_grids(settings.beats, signature)
        return [_reaching_back(grid, float(performance.onsets[0])) for grid in grids]
    metres = _tidy(click.metres) if click else ((Fraction(0), COMMON_TIME),)
    if settings.click and settings.tempo:
        grid = BeatGrid(TempoMap.steady(settings.tempo), metres)
    elif click and settings.click is not False:
        grid = BeatGrid(click.tempo_map, metres)
    else:
        return []
    grid = _reaching_back(grid, float(performance.onsets[0]))
    if signature is None or grid.metres == ((Fraction(0), signature),):
        return [grid]
    grid = replace(grid, metres=((Fraction(0), signature),))
    step = Fraction(4, max(signature.denominator, 4))
    return [grid.shifted(step * phase) for phase in range(int(signature.bar / step))]


def _beat_grids(beats: Beats, signature: Metre | None) -> list[BeatGrid]:
    downbeats = sorted(set(beats.downbeats))
    counts = [min(after - before, MAX_NUMERATOR) for before, after in pairwise(downbeats)]
    if counts and signature is None:
        bars = [[Metre(count, 4) for count in counts]]
        if max(counts) <= 4:
            bars.append([Metre(3 * count, 8) for count in counts])
        elif all(count % 3 == 0 for count in counts):
            bars = [[Metre(count, 8) for count in counts]]
        return [_counted_grid(beats, downbeats[0], list(zip(m, counts, strict=True))) for m in bars]
    grids = []
    for metre in [signature] if signature else _COUNTED:
        count = max(counts, key=counts.count) if counts else len(metre.beats)
        for first in downbeats[:1] or range(count):
            grids.append(_counted_grid(beats, first, [(metre, count)]))
    return grids


def _counted_grid(beats: Beats, downbeat: int, bars: list[tuple[Metre, int]]) -> BeatGrid:
    """`bars` are (metre, beats in it) from beat number `downbeat`; the outer ones repeat."""
    before = -downbeat % bars[0][1]
    bars = bars[:1] * math.ceil(downbeat / bars[0][1]) + bars
    bars += bars[-1:] * math.ceil(len(beats.seconds) / bars[-1][1])
    lengths: list[Fraction] = []
    metres, start = [], Fraction(0)
    for metre, count in bars:
        lengths += metre.beats if count == len(metre.beats) else [metre.bar / count] * count
        metres.append((start, metre))
        start += metre.bar
    quarters = np.cumsum([0.0, *map(float, lengths)])[before : before + len(beats.seconds)]
    return BeatGrid(TempoMap(quarters, np.array(beats.seconds)), _tidy(tuple(metres)))


def _reaching_back(grid: BeatGrid, seconds: float) -> BeatGrid:
    """With whole bars added in front until `seconds` is not before position 0."""
    bar = grid.metres[0][1].bar
    return grid.shifted(bar * max(0, math.ceil(-float(grid.tempo_map.to_quarters(seconds)) / bar)))


def _tidy(metres: MetreChanges) -> MetreChanges:
    """Without changes that change nothing."""
    snapped = {Fraction(round(start * _FINEST), _FINEST): metre for start, metre in metres}
    kept: list[tuple[Fraction, Metre]] = []
    for start, metre in snapped.items():
        if not kept or metre != kept[-1][1] or (start - kept[-1][0]) % metre.bar:
            kept.append((start, metre))
    return tuple(kept)
