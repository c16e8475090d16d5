"""Turns the score of a melody into a lead sheet: slashes where no one has the tune."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from rhythmtx.core.harmony import NO_CHORD
from rhythmtx.core.score import Bar, Event, Figure, Score, Voice
from rhythmtx.harmony.notes import Notes
from rhythmtx.harmony.strokes import struck_chords
from rhythmtx.notation.grid import beat_edges
from rhythmtx.notation.marks.brackets import thin_tuplets
from rhythmtx.notation.values import write_bar

BARS_A_LINE = 4
_FEWEST = 2  # bars of slashes between phrases: a single empty bar is the singer's rest

Strokes = Mapping[int, int]
"""By the tick at which a chord is struck, the tick at which it has died away."""


def add_slashes(score: Score, accompaniment: Notes) -> Score:
    """`score` has one part on one staff, under its symbols."""
    part = replace(score.parts[0], voices=list(score.parts[0].voices))
    ticks = [tick for tick, _ in part.symbols]
    for run in _without_tune([any(voice.sounds for voice in bar) for bar in part.voices]):
        strokes = _strokes(accompaniment, score.bars[run[0]], score.bars[run[-1]], score.resolution)
        starts, ringing = sorted(strokes), None
        for at in run:
            bar = score.bars[at]
            first, stop = (bisect_right(ticks, tick) for tick in (bar.start, bar.stop - 1))
            changes = dict(part.symbols[max(first - 1, 0) : stop])
            own = starts[bisect_left(starts, bar.start) : bisect_left(starts, bar.stop)]
            if not set(changes.values()) - {NO_CHORD}:
                ringing = None
                continue
            if _is_a_rhythm(own, changes, bar, score.resolution):
                events = _rhythm(bar, score.resolution, {t: strokes[t] for t in own}, ringing)
                rings_on = events[-1].slash and strokes[own[-1]] > bar.stop + score.resolution // 4
                ringing = events[-1] if rings_on else None
            else:
                events, ringing = _beats(bar, score.resolution), None
            events[-1].fermata = any(e.fermata for voice in part.voices[at] for e in voice.events)
            part.voices[at] = [Voice(0, 0, events)]
    thin_tuplets(part)
    return replace(score, parts=[part], bars_a_line=BARS_A_LINE)


def _without_tune(sounds: list[bool]) -> Iterator[list[int]]:
    for has_tune, run in groupby(range(len(sounds)), key=sounds.__getitem__):
        bars = list(run)
        if not has_tune and (len(bars) >= _FEWEST or bars[0] == 0 or bars[-1] == len(sounds) - 1):
            yield bars


def _strokes(notes: Notes, first: Bar, last: Bar, resolution: int) -> Strokes:
    ticks = (notes.start * resolution).round()
    found = struck_chords(notes.keep((ticks >= first.start) & (ticks < last.stop)))
    return {round(start * resolution): round(end * resolution) for start, end in found}


def _is_a_rhythm(starts: list[int], changes: Collection[int], bar: Bar, resolution: int) -> bool:
    """Whether the strokes are plain to write, and say more than the symbols do."""
    plain = any(
        all((start - bar.downbeat) * parts % resolution == 0 for start in starts)
        for parts in (4, 3)
    )
    on_changes = {bar.start, *changes} & {*_beat_edges(bar, resolution)}
    return plain and not on_changes.issuperset(starts)


def _beat_edges(bar: Bar, resolution: int) -> list[int]:
    beats = (bar.downbeat + edge for edge in beat_edges(bar.metre, resolution))
    return [bar.start, *(tick for tick in beats if bar.start < tick < bar.stop), bar.stop]


def _beats(bar: Bar, resolution: int) -> list[Event]:
    edges = _beat_edges(bar, resolution)
    written = _figures(bar, resolution, edges, [False] * (len(edges) - 1))
    return [Event(each._replace(beams=()), [], slash="beat") for tied in written for each in tied]


def _rhythm(bar: Bar, resolution: int, strokes: Strokes, ringing: Event | None) -> list[Event]:
    """Each stroke lasts to the next, or through the beat in which it dies away.

    `ringing` is the slash before the bar, if its chord sounds on.
    """
    sounds = {bar.start: ringing is not None} | dict.fromkeys(strokes, True)
    beats = _beat_edges(bar, resolution)
    for start, following in pairwise([*strokes, bar.stop]):
        silent = min((tick for tick in beats if tick >= strokes[start]), default=bar.stop)
        if start < silent <= following - resolution:
            sounds[silent] = False
    edges = sorted(sounds)
    written = _figures(bar, resolution, [*edges, bar.stop], [not sounds[edge] for edge in edges])
    events = []
    for edge, figures in zip(edges, written, strict=True):
        own = [Event(figure, [], slash="rhythm" * sounds[edge]) for figure in figures]
        tied = own if edge in strokes else [ringing, *own] if ringing and sounds[edge] else []
        for before, after in pairwise(tied):
            before.tied_on = after.tied_from = True
        events += own
    return events


def _figures(
    bar: Bar, resolution: int, edges: list[int], silent: list[bool]
) -> Sequence[Sequence[Figure]]:
    return write_bar(bar.metre, resolution, tuple(at - bar.downbeat for at in edges), tuple(silent))
