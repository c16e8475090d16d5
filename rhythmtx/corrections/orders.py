"""Corrections that need no search. Each is arithmetic on a finished rhythm, with a stated reach."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.chords import SPAN_SECONDS
from rhythmtx.core.constraints import RATIOS, Constraints, GivenBar, GivenMetre, GivenScale
from rhythmtx.core.metre import Metre, bar_at, metre_of_length, whole_bars
from rhythmtx.core.rhythm import Pause, Rhythm
from rhythmtx.core.timeline import TempoMap

Knots = Sequence[tuple[Fraction, Fraction]]
"""(old, new) positions in quarters. The first and last slopes go on for ever."""

_SIXTEENTH = Fraction(1, 4)  # bar lines fall on one


def obeyed(rhythm: Rhythm, onsets: Floats, given: Constraints) -> Rhythm:
    """`rhythm` under `given`. What the search has already met changes nothing.

    Orders follow each other in time, so that each finds its bar on the page that the others leave.
    """
    factor, held, opening = Fraction(1), None, {bar.note for bar in given.bars}
    orders: list[GivenScale | GivenMetre | GivenBar] = [*given.scales, *given.metres, *given.bars]
    for order in sorted(orders, key=lambda each: each.note):
        if isinstance(order, GivenScale):
            rhythm, factor = with_scale(rhythm, order.note, order.factor / factor), order.factor
        elif isinstance(order, GivenMetre):
            if order.note in opening:
                rhythm = with_bar(rhythm, GivenBar(order.note))
            rhythm, held = with_metre(rhythm, order.note, order.metre), order.metre
        else:
            spreads = bool(given.scales) and not held
            rhythm = with_bar(rhythm, order._replace(metre=order.metre or held), spreads)
    for note, place in sorted(given.places.items()):
        rhythm = with_place(rhythm, onsets, note, place, {*given.places, *given.bar_lines} - {note})
    for note in given.fermatas:
        rhythm = _with_fermata(rhythm, onsets, note)
    return rhythm


def with_scale(rhythm: Rhythm, note: int, factor: Fraction) -> Rhythm:
    """From the bar of `note` on. The signatures stay, but for those of single odd bars."""
    start = bar_at(rhythm.metres, rhythm.position(note))[0]
    lines, stops = {}, [at for at, _ in rhythm.metres[1:]] + [None]
    for (at, metre), stop in zip(rhythm.metres, stops, strict=True):
        odd = (
            at >= start
            and stop == at + metre.bar
            and (metre.bar * factor / _SIXTEENTH).denominator == 1
        )
        moved = at + max(at - start, Fraction(0)) * (factor - 1)
        lines[moved] = metre_of_length(metre.bar * factor, metre) if odd else metre
    knots = [(start - 1, start - 1), (start, start), (start + 1, start + factor)]
    sections = sorted({*rhythm.sections, start} - {0})
    return (
        _warped(replace(rhythm, sections=tuple(sections)), knots, lines) if factor != 1 else rhythm
    )


def with_metre(rhythm: Rhythm, note: int, metre: Metre) -> Rhythm:
    """From the bar of `note` on. A pickup goes with the first full bar."""
    line = rhythm.line_for_metre(note)
    if all(own == metre for at, own in (bar_at(rhythm.metres, line), *rhythm.metres) if at >= line):
        return rhythm
    if line <= rhythm.first_line:
        shift = -line % metre.bar
        return _warped(
            rhythm, [(line, line + shift), (line + 1, line + shift + 1)], {Fraction(0): metre}
        )
    lines = {at: own for at, own in rhythm.metres if at < line}
    return replace(rhythm, metres=whole_bars(lines | {line: metre}))


def with_bar(
    rhythm: Rhythm, bar: GivenBar, spreads: bool = False, backwards: bool = False
) -> Rhythm:
    """Later bar lines follow. The bar's metre `spreads` to them, and its lines `backwards` too."""
    start, stop = (rhythm.position(note) for note in (bar.note, bar.next_note or bar.note))
    opens, around = bar_at(rhythm.metres, start)
    length = max(round((stop - start) / _SIXTEENTH), 1) * _SIXTEENTH
    fits = stop == start or length == around.bar
    metre = bar.metre or (around if fits else metre_of_length(length, around))
    whole = stop - start in (0, metre.bar) and bar_at(rhythm.metres, stop)[0] == stop
    if whole and (opens, around) == (start, metre):
        return rhythm
    ratio = metre.bar / (stop - start) if stop > start else Fraction(1)
    ratio = ratio if bar.metre and float(ratio) in RATIOS else Fraction(1)
    # A long bar sets the metre, and a short one is an exception.
    after = metre if spreads and (bar.metre or metre.bar >= 2) else around
    if backwards and all(at >= stop for at, _ in rhythm.metres[1:]):
        line = math.ceil(start * ratio / after.bar) * after.bar
        knots, lines = [(start - 1, line - ratio), (start, line)], {Fraction(0): after}
    else:  # only the last beat before it gives way
        line = opens + max(round((start - opens) / _SIXTEENTH), start > opens) * _SIXTEENTH
        still = max(Fraction(math.ceil(start - 1)), opens) if start > opens else start - 1
        knots = [(still - 1, still - 1), (still, still), (start, line)]
        lines = {at: own for at, own in rhythm.metres if at < line}
    end = line + metre.bar
    if stop > start:
        knots.append((stop, end))
    old, new = knots[-1]
    knots.append((old + 1, new + ratio))
    later = {new + (at - old) * ratio: own for at, own in rhythm.metres if at > old}
    lines |= {line: metre, end: after} | {
        at: own for at, own in later.items() if at >= end and at % _SIXTEENTH == 0
    }
    return _warped(rhythm, knots, lines)


def _warped(rhythm: Rhythm, knots: Knots, lines: Mapping[Fraction, Metre]) -> Rhythm:
    """Where a slope is no usual ratio of values, positions go to the nearest sixty-fourth."""
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(knots)]
    plain = [float(slope) in RATIOS or math.log2(slope) % 1 == 0 for slope in slopes]
    finer = math.lcm(
        *(slope.denominator for slope, fits in zip(slopes, plain, strict=True) if fits)
    )
    resolution = math.lcm(rhythm.resolution * finer, 16, *(new.denominator for _, new in knots))
    warp = TempoMap(*np.array(knots, dtype=np.float64).T)
    segments = np.searchsorted(warp.quarters[1:-1], rhythm.quarters, side="right")
    steps = np.where(np.array(plain)[segments], resolution, 16)
    ticks = np.round(warp.to_seconds(rhythm.quarters) * steps).astype(np.int64) * (
        resolution // steps
    )

    def moved(position: Fraction) -> Fraction:
        return Fraction(round(float(warp.to_seconds(float(position))) * resolution), resolution)

    bends = np.union1d(rhythm.tempo_map.quarters, warp.quarters)
    bends = bends[np.diff(bends, prepend=-np.inf) > 1e-6]
    faster = float(slopes[0] if rhythm.position(0) < knots[1][0] else slopes[-1])
    return replace(
        rhythm,
        ticks=np.maximum.accumulate(ticks),
        resolution=resolution,
        metres=whole_bars(lines),
        tempo_map=TempoMap(warp.to_seconds(bends), rhythm.tempo_map.to_seconds(bends)),
        reading=replace(rhythm.reading, tempo=rhythm.reading.tempo * faster),
        sections=tuple(map(moved, rhythm.sections)),
        pauses=tuple(pause._replace(quarters=moved(pause.quarters)) for pause in rhythm.pauses),
    ).from_first_bar()


def with_place(
    rhythm: Rhythm, onsets: Floats, note: int, place: Fraction, named: Collection[int] = ()
) -> Rhythm:
    """Its chord moves with it, but for `named` notes. Only the notes in its way make room.

    It crosses a bar line only where that is nearer and nothing is in the way.
    """
    resolution = math.lcm(rhythm.resolution, place.denominator, 16)
    ticks, at = rhythm.ticks * (resolution // rhythm.resolution), rhythm.position(note)
    chord = np.flatnonzero(
        (ticks == ticks[note]) & (np.abs(onsets - onsets[note]) < 2 * SPAN_SECONDS)
    )
    low = max([int(chord[0]), *(other + 1 for other in named if other < note)])
    high = min([int(chord[-1]) + 1, *(other for other in named if other > note)])
    start, metre = bar_at(rhythm.metres, at)
    before, after = ticks[low - 1] if low else -1, ticks[high] if high < len(ticks) else np.inf
    options = [
        (line + place, line, own)
        for line, own in (
            bar_at(rhythm.metres, one) for one in (start - _SIXTEENTH / 4, at, start + metre.bar)
        )
        if place < own.bar and (line == start or before < (line + place) * resolution < after)
    ]
    if not options:
        return rhythm
    target, start, metre = min(options, key=lambda option: abs(option[0] - at))
    ticks[low:high] = tick = int(target * resolution)
    edges = (int(start * resolution), int((start + metre.bar) * resolution) - resolution // 16)
    for side, way, edge in ((ticks[:low][::-1], -1, edges[0]), (ticks[high:], 1, edges[1])):
        chords = np.unique(way * side[way * (side - tick) <= 0])
        room = min([way * edge, *(way * side[way * (side - tick) > 0][:1] - 1)]) - way * tick
        step = next(
            (
                s
                for s in (resolution // 4, resolution // 8, resolution // 16)
                if s * len(chords) <= room
            ),
            0,
        )
        moving = np.isin(way * side, chords)
        side[moving] = tick + way * step * (1 + np.searchsorted(chords, way * side[moving]))
    return replace(rhythm, ticks=ticks, resolution=resolution).from_first_bar()


def _with_fermata(rhythm: Rhythm, onsets: Floats, note: int) -> Rhythm:
    """Where the search found no pause after it, the mark takes no time."""
    following = int(np.searchsorted(rhythm.ticks, rhythm.ticks[note], side="right"))
    last = following == len(onsets)
    until = rhythm.position(note) + _SIXTEENTH / 4 if last else rhythm.position(following)
    seconds = float(onsets[note if last else following])
    pauses = {pause.quarters: pause for pause in rhythm.pauses}
    pauses[until] = pauses.get(until, Pause(seconds, seconds, until, True))._replace(fermata=True)
    return replace(rhythm, pauses=tuple(sorted(pauses.values())))
