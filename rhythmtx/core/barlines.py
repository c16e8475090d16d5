"""The beats and bar lines that a file or the user gives, with the choices that they leave open."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from fractions import Fraction
from itertools import pairwise

import numpy as np

from rhythmtx.core.accents import Accents
from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import COMMON_TIME, MAX_NUMERATOR, Metre, MetreChanges, bar_at
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Reading, Rhythm
from rhythmtx.core.settings import TEMPO_RANGE, Beats, Settings
from rhythmtx.core.signatures import lead_in, tidy, unwritten_signatures
from rhythmtx.core.timeline import TempoMap

_COUNTED = tuple(map(Metre.parse, ("4/4", "3/4", "2/4", "6/8", "9/8", "12/8")))
_DUPLE, _TRIPLE = (COMMON_TIME,), (Metre(3, 4), Metre(6, 8))  # by their quarters a bar
_STEADY = 0.01  # in log tempo; a player's beats differ by more, and a click's rounding by less


class Origin(Enum):
    """How a tempo map came to be."""

    DEFAULT = auto()  # 120 and 4/4, which a recorder writes on anything
    CHOSEN = auto()  # somebody set another tempo or metre
    ALIGNED = auto()  # it changes all the time, as when it was fitted to the player's own beats


@dataclass(frozen=True, eq=False)
class BeatGrid:
    """Beats and bar lines."""

    tempo_map: TempoMap
    metres: MetreChanges
    moved: Fraction = Fraction(0)  # quarters by which positions exceed the file's own
    opening: Fraction | None = None  # the first note's position, where the user fixed it
    origin: Origin = Origin.CHOSEN
    counted: bool = True  # whether its bars are counted from the start of the file's click

    def shifted(self, quarters: Fraction) -> BeatGrid:
        """The same beats, numbered `quarters` higher. The first metre still starts at 0."""
        later = tuple((start + quarters, metre) for start, metre in self.metres[1:])
        tempo_map = TempoMap(self.tempo_map.quarters + float(quarters), self.tempo_map.seconds)
        metres, moved = (self.metres[0], *later), self.moved + quarters
        return replace(self, tempo_map=tempo_map, metres=metres, moved=moved, opening=None)

    def from_bar_of(self, position: Fraction) -> tuple[BeatGrid, Fraction]:
        """The grid from the bar that holds `position`, and where that bar began."""
        start, metre = bar_at(self.metres, position)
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


def with_pickup(rhythm: Rhythm, pickup: Fraction, source: str) -> Rhythm:
    """Every bar line moved, so that one comes `pickup` quarters after the first note."""
    check_pickup(pickup, rhythm.metres[0][1], source)
    grid = BeatGrid(rhythm.tempo_map, rhythm.metres).with_pickup(rhythm.position(0), pickup)
    resolution = math.lcm(rhythm.resolution, grid.moved.denominator)
    ticks = rhythm.ticks * (resolution // rhythm.resolution) + int(grid.moved * resolution)
    moved = replace(rhythm, ticks=ticks, resolution=resolution, metres=grid.metres)
    return replace(moved, tempo_map=grid.tempo_map).from_first_bar()


def check_pickup(pickup: Fraction, metre: Metre, source: str) -> None:
    if pickup >= metre.bar:
        raise InputError(
            source,
            f"the pickup must be shorter than a bar of its {metre}, which is "
            f"{float(metre.bar):g} quarters, not {float(pickup):g}; --time-signature gives another",
        )


def typical_tempo(tempo_map: TempoMap, quarters: Floats) -> float:
    """Quarters a minute, around the positions `quarters`."""
    period = np.median(tempo_map.to_seconds(quarters + 2) - tempo_map.to_seconds(quarters)) / 2
    return float(np.clip(60 / period, *TEMPO_RANGE))


def given_grids(performance: Performance, settings: Settings) -> list[BeatGrid]:
    """Every way to bar the given beat, the plainest first; none if no beat is given."""
    signature = settings.time_signature
    if settings.beats:
        grids = _beat_grids(settings.beats, signature)
        origin = _origin(grids[0], performance, may_be_default=False)
        return [
            replace(
                _reaching_back(grid, float(performance.onsets[0])), origin=origin, counted=False
            )
            for grid in grids
        ]
    if (grid := _files_grid(performance, settings)) is None:
        return []
    if grid.metres == ((Fraction(0), signature),):
        return [grid]
    quarters = grid.tempo_map.to_quarters(performance.onsets)
    unwritten = unwritten_signatures(grid.metres, quarters)
    if sum(unwritten.values()) > 0.5:
        shift = -Accents.of(performance, grid.tempo_map).heavier_place(1) % 1
        metres = [signature] if signature else [*_DUPLE, *_TRIPLE]
        return _barrings(replace(grid, counted=False), metres, shift)
    if signature:
        return _barrings(grid, [signature], Fraction(0))
    grid = _without(grid, unwritten)
    if len(grid.metres) > 1:
        return [grid]
    metre, accents = grid.metres[0][1], Accents.of(performance, grid.tempo_map)
    # Moving a default beat onto the notes would make a click of any steady take near its tempo.
    shift = -accents.heavier_place(1) % 1 if grid.origin is Origin.CHOSEN else Fraction(0)
    if accents.deny_bar_length(float(metre.bar)):
        grid = replace(grid, counted=False)
        return [*_barrings(grid, _TRIPLE if metre.bar.numerator % 3 else _DUPLE, shift), grid]
    placed_with_care = grid.origin is Origin.ALIGNED or settings.pickup is not None
    if not placed_with_care and accents.heavier_place(float(metre.bar)):
        return [grid, *_barrings(replace(grid, counted=False), [metre], shift)]
    return [grid]


def signature_notice(performance: Performance, settings: Settings, rhythm: Rhythm) -> str | None:
    """What to tell the user if `rhythm` sets the file's time signature aside unasked."""
    if settings.beats or settings.time_signature or not performance.click:
        return None
    if (grid := _files_grid(performance, settings)) is None:
        return None
    stated, found = grid.metres[0][1], rhythm.reading.metre
    if unwritten := unwritten_signatures(
        grid.metres, grid.tempo_map.to_quarters(performance.onsets)
    ):
        stated = dict(grid.metres)[min(unwritten)]
        cause = "no score would keep to it"
    elif not rhythm.reading.click:
        if grid.origin is Origin.DEFAULT or settings.tempo:
            return None
        cause = "the notes do not follow the file's beat"
    elif settings.pickup is not None and stated == found:
        return None
    else:
        downbeat = float(grid.tempo_map.to_quarters(rhythm.tempo_map.to_seconds(0)))
        bars = downbeat / float(stated.bar)
        if len(grid.metres) > 1 or (stated == found and abs(bars - round(bars)) < 0.01):
            return None
        cause = "the notes contradict its bar lines"
    return (
        f"set aside the file's time signature, {stated}: {cause}; "
        "--time-signature and --pickup choose the bars"
    )


def _files_grid(performance: Performance, settings: Settings) -> BeatGrid | None:
    """The file's bar lines, on its own beat or on the user's metronome."""
    click = performance.click
    metres = tidy(click.metres) if click else ((Fraction(0), COMMON_TIME),)
    if settings.click and settings.tempo:
        grid = BeatGrid(TempoMap.steady(settings.tempo), metres)
    elif click and settings.click is not False:
        grid = BeatGrid(click.tempo_map, metres)
        grid = replace(grid, origin=_origin(grid, performance, may_be_default=True))
    else:
        return None
    first = float(performance.onsets[0])
    grid = _without(grid, lead_in(grid.metres, float(grid.tempo_map.to_quarters(first))))
    return _reaching_back(grid, first)


def _origin(grid: BeatGrid, performance: Performance, may_be_default: bool) -> Origin:
    quarters = grid.tempo_map.to_quarters(performance.onsets)
    periods = grid.tempo_map.to_seconds(quarters + 1) - performance.onsets
    if np.median(np.abs(np.log(periods / np.median(periods)))) > _STEADY:
        return Origin.ALIGNED
    defaults = np.allclose(periods, 0.5, atol=1e-4) and grid.metres == ((Fraction(0), COMMON_TIME),)
    return Origin.DEFAULT if may_be_default and defaults else Origin.CHOSEN


def _without(grid: BeatGrid, starts: Collection[Fraction]) -> BeatGrid:
    """Without the changes of metre at `starts`."""
    (start, metre), *later = [one for one in grid.metres if one[0] not in starts] or grid.metres
    return replace(grid, metres=((Fraction(0), metre), *later)).shifted(-start % metre.bar)


def _barrings(grid: BeatGrid, metres: Sequence[Metre], shift: Fraction) -> list[BeatGrid]:
    """Each metre with its downbeat on each beat, the beats being moved `shift` quarters earlier."""
    grids = []
    for metre in metres:
        step = Fraction(4, max(metre.denominator, 4))
        barred = replace(grid, metres=((Fraction(0), metre),))
        grids += [barred.shifted(shift + step * phase) for phase in range(int(metre.bar / step))]
    counted = grid.counted and not shift
    return [replace(one, counted=counted and not index) for index, one in enumerate(grids)]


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
    return BeatGrid(TempoMap(quarters, np.array(beats.seconds)), tidy(tuple(metres)))


def _reaching_back(grid: BeatGrid, seconds: float) -> BeatGrid:
    """With whole bars added in front until `seconds` is not before position 0."""
    bar = grid.metres[0][1].bar
    return grid.shifted(bar * max(0, math.ceil(-float(grid.tempo_map.to_quarters(seconds)) / bar)))
