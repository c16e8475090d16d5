"""Corrections on a known beat: its bar lines move and its scale changes, but its times stay."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rhythmtx.core.barlines import BeatGrid
from rhythmtx.core.constraints import RATIOS, Constraints, GivenBar
from rhythmtx.core.metre import Metre, MetreChanges, bars_through, metre_of_length, without_repeats
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.timeline import TempoMap

Warp = Callable[[Fraction], Fraction]
_FINEST = 4  # bar lines fall on sixteenths


@dataclass
class _Barrer:
    """Walks along the old positions, laying out the new ones."""

    metre: Metre
    ratio: Fraction  # new quarters in an old one
    knots: list[tuple[Fraction, Fraction]]  # (old, new)
    changes: dict[Fraction, Metre]

    def reach(self, at: Fraction, length: Fraction | None = None) -> Fraction:
        """The new position of a bar line at `at`; `length` after the last one, if that is given."""
        old, new = self.knots[-1]
        if at <= old:
            return new
        exact = (at - old) * self.ratio
        length = length or Fraction(max(round(exact * _FINEST), 1), _FINEST)
        if abs(length - exact) * _FINEST < 1 < exact:  # only the last beat gives way
            self.knots.append((at - 1 / self.ratio, new + exact - 1))
        self.knots.append((at, new + length))
        return new + length

    def open_bar(self, at: Fraction, metre: Metre | None) -> Fraction:
        line, last = self.reach(at), max(self.changes)
        if odd := (line - last) % self.changes[last].bar:
            self.changes[line - odd] = metre_of_length(odd, self.metre)
        self.changes[line] = self.metre = metre or self.metre
        return line

    def fill_bar(self, stop: Fraction, metre: Metre | None) -> None:
        """Makes one bar of all from the last bar line to `stop`."""
        (start, line), around = self.knots[-1], self.metre
        if stop > start and metre and float(ratio := metre.bar / (stop - start)) in RATIOS:
            self.ratio = ratio
        length = max(self.reach(stop, metre.bar if metre else None) - line, Fraction(1, _FINEST))
        own = metre or (around if length == around.bar else metre_of_length(length, around))
        self.changes[line] = own
        # A long bar sets the metre, and a short one is an exception.
        self.changes[line + own.bar] = self.metre = own if metre or own.bar >= 2 else around

    def warp(self, at: Fraction) -> Fraction:
        index = bisect(self.knots, at, lo=1, key=lambda knot: knot[0])
        old, new = self.knots[index - 1]
        if index == len(self.knots):
            return new + (at - old) * self.ratio
        return new + (at - old) * (self.knots[index][1] - new) / (self.knots[index][0] - old)


def rebar(
    grid: BeatGrid, position: Callable[[int], Fraction], given: Constraints
) -> tuple[BeatGrid, Warp]:
    """The corrected grid, and the map onto it from the old one, on which notes have `position`."""

    def downbeat(note: int) -> Fraction:
        return bars_through(grid.metres, position(note))[-1][0]

    spans = [(position(bar.note), position(bar.next_note or bar.note)) for bar in given.bars]
    steps: list[tuple[Fraction, int, Metre | Fraction | GivenBar]] = [
        *(
            (at, 0, metre)
            for at, metre in grid.metres[1:]
            if not any(start < at < stop for start, stop in spans)
        ),
        *((downbeat(each.note), 1, each.factor) for each in given.scales),
        *((downbeat(each.note), 2, each.metre) for each in given.metres),
        *((position(bar.note), 3, bar) for bar in given.bars),
    ]
    steps.sort(key=lambda step: step[:2])
    zero, metre = Fraction(0), grid.metres[0][1]
    barrer = _Barrer(metre, Fraction(1), [(zero, zero)], {zero: metre})
    if steps and isinstance(first := steps[0][2], GivenBar):  # it also tells what came before
        start, stop = position(first.note), position(first.next_note or first.note)
        trial = _Barrer(first.metre or metre, Fraction(1), [(start, zero)], {})
        if first.next_note:
            trial.fill_bar(stop, first.metre)
        lead = -start * trial.ratio % trial.metre.bar
        knots = [(zero, lead)] + [(start, lead + start * trial.ratio)] * bool(start)
        barrer = _Barrer(trial.metre, trial.ratio, knots, {zero: trial.metre})
    for at, _, step in steps:
        barrer.open_bar(at, step if isinstance(step, Metre) else getattr(step, "metre", None))
        if isinstance(step, Fraction):
            barrer.ratio = step
        elif isinstance(step, GivenBar) and step.next_note:
            barrer.fill_bar(position(step.next_note), step.metre)
    last = barrer.knots[-1][0] + 1
    old, new = np.array([*barrer.knots, (last, barrer.warp(last))], dtype=np.float64).T
    bends = np.union1d(grid.tempo_map.quarters, old)
    bends = bends[np.diff(bends, prepend=-np.inf) > 1e-6]
    tempo_map = TempoMap(TempoMap(old, new).to_seconds(bends), grid.tempo_map.to_seconds(bends))
    metres = without_repeats(tuple(sorted(barrer.changes.items())))
    return replace(grid, tempo_map=tempo_map, metres=metres, opening=None), barrer.warp


def nearest_position(metres: MetreChanges, at: Fraction, place: Fraction) -> Fraction:
    """The position nearest to `at` that lies `place` quarters into a bar."""
    bars = bars_through(metres, at + 2 * max(metre.bar for _, metre in metres))
    fitting = [start + place for start, metre in bars[-8:] if place < metre.bar]
    return min(fitting or [at], key=lambda position: abs(position - at))


def placed_exactly(rhythm: Rhythm, places: Mapping[int, Fraction]) -> Rhythm:
    """A search only comes as near to a given place as its grid allows; this goes the rest."""
    if not places:
        return rhythm
    resolution = math.lcm(rhythm.resolution, *(place.denominator for place in places.values()))
    ticks = rhythm.ticks * (resolution // rhythm.resolution)
    for note, place in sorted(places.items()):
        tick = int(
            nearest_position(rhythm.metres, Fraction(int(ticks[note]), resolution), place)
            * resolution
        )
        near = abs(tick - ticks[note]) * 16 < resolution
        ticks[(ticks == ticks[note]) if near else note] = tick
        ticks[:note], ticks[note:] = np.minimum(ticks[:note], tick), np.maximum(ticks[note:], tick)
    pickup = -Fraction(int(ticks[0]), resolution) % rhythm.metres[0][1].bar
    reading = replace(rhythm.reading, pickup=pickup) if 0 in places else rhythm.reading
    return replace(rhythm, ticks=ticks, resolution=resolution, reading=reading)
