"""Directions and chord symbols in written order, so that each is true however it is reached."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from statistics import mode
from typing import NamedTuple

from rhythmtx.core.harmony import ChordChange
from rhythmtx.core.score import SPANS, Direction, Mark, Part, Score

_LEVELS = ("ppp", "pp", "p", "mp", "mf", "f", "ff", "fff")
_ANOTHER_DYNAMIC = 2  # levels by which a second pass must differ to be worth words
_OF_TEMPO = (Mark.TEMPO_WORD, Mark.TEMPO)
_RESUMES = "a tempo"


class Stretch(NamedTuple):
    """A section of the form, in ticks."""

    ticks: range  # of its first pass, in played order
    passes: tuple[int, ...]  # where each pass starts, in played order
    written: int  # where it starts on the page

    @property
    def shift(self) -> int:
        return self.written - self.ticks.start


def fold_symbols(changes: list[ChordChange], stretches: list[Stretch]) -> list[ChordChange]:
    """Every section opens with the chord that is in force."""
    ticks = [change.tick for change in changes]
    folded = []
    for stretch in stretches:
        start, stop = stretch.ticks.start, stretch.ticks.stop
        for tick, symbol in changes[
            max(bisect_right(ticks, start) - 1, 0) : bisect_left(ticks, stop)
        ]:
            folded.append(ChordChange(max(tick, start) + stretch.shift, symbol))
    return folded


def fold_directions(score: Score, part: Part, stretches: list[Stretch]) -> list[Direction]:
    spans, points = _paired(part.directions)
    folded = list(_dynamics(score, part, stretches))
    for stretch in stretches:
        own = [*_clipped(spans, stretch.ticks), *_points(points, stretch)]
        folded += (each._replace(tick=each.tick + stretch.shift) for each in own)
    folded.sort(key=lambda each: (each.tick, not each.closes))
    return list(_without_idle_resumptions(folded))


def _paired(
    directions: list[Direction],
) -> tuple[list[tuple[Direction, Direction]], list[Direction]]:
    """The start and stop of each line, and all else but dynamics."""
    spans, points, opened = [], [], {}
    for each in directions:
        if each.mark in SPANS and not each.closes and each.value != "sim.":
            opened[each.staff, each.mark] = each
        elif each.closes:
            spans.append((opened.pop((each.staff, each.mark)), each))
        elif each.mark is not Mark.DYNAMIC:
            points.append(each)
    return spans, points


def _clipped(spans: list[tuple[Direction, Direction]], ticks: range) -> Iterator[Direction]:
    """An octave line goes on after a sign. Another line ends there."""
    for start, stop in spans:
        goes_on = start.mark is Mark.OCTAVE_LINE and start.tick < ticks.start < stop.tick
        if goes_on or start.tick in ticks:
            yield start._replace(tick=max(start.tick, ticks.start))
            yield stop._replace(tick=min(stop.tick, ticks.stop))


def _points(points: list[Direction], stretch: Stretch) -> Iterator[Direction]:
    """A rit. is printed if every pass has one, and the rehearsal marks of all passes are."""
    ticks = stretch.ticks
    passes = [
        [
            each._replace(tick=each.tick - start + ticks.start)
            for each in points
            if start <= each.tick < start + len(ticks)
        ]
        for start in stretch.passes
    ]
    rubato = {
        tuple(e.value for e in each if e.mark is Mark.TEMPO_WORD and e.value != _RESUMES)
        for each in passes
    }
    for each in passes[0]:
        if each.mark in _OF_TEMPO and len(rubato) > 1 and each.value != _RESUMES:
            continue
        if each.mark is not Mark.REHEARSAL and (each.mark, each.tick) != (Mark.CLEF, ticks.start):
            yield each
    labels: dict[int, dict[str, None]] = {}
    for each in (each for own in passes for each in own if each.mark is Mark.REHEARSAL):
        labels.setdefault(each.tick, {})[each.value] = None
    for tick, texts in labels.items():
        yield Direction(tick, 0, Mark.REHEARSAL, " / ".join(texts))


def _without_idle_resumptions(directions: list[Direction]) -> Iterator[Direction]:
    departed = False
    for each in directions:
        if each.mark is Mark.TEMPO_WORD:
            idle, departed = each.value == _RESUMES and not departed, each.value != _RESUMES
            if idle:
                continue
        yield each


def _dynamics(score: Score, part: Part, stretches: list[Stretch]) -> Iterator[Direction]:
    """A section's first note gets the dynamic in force, if the player might come with another."""
    marks = [each for each in part.directions if each.mark is Mark.DYNAMIC]
    if not marks:
        return
    ticks = [each.tick for each in marks]
    onsets = sorted(
        bar.downbeat + event.figure.start
        for bar, voices in zip(score.bars, part.voices, strict=True)
        for voice in voices
        for event in voice.events
        if any(not head.tied_from for head in event.heads)
    )

    def in_force(tick: int) -> Direction:
        return marks[max(bisect_right(ticks, tick) - 1, 0)]

    def prevailing(start: int, length: int) -> str:
        struck = onsets[bisect_left(onsets, start) : bisect_left(onsets, start + length)]
        return mode([in_force(tick).value for tick in struck or [start]])

    believed = ""
    for stretch in stretches:
        start, stop = stretch.ticks.start, stretch.ticks.stop
        entry = next(iter(onsets[bisect_left(onsets, start) :][:1]), stop)
        if entry >= stop:
            continue
        opening = in_force(entry)._replace(tick=entry)
        own = marks[bisect_right(ticks, entry) : bisect_left(ticks, stop)]
        usual, *again = (prevailing(each, stop - start) for each in stretch.passes)
        comes_back_with = [in_force(later - 1).value for later in stretch.passes[1:2]]
        contrast = len(again) == 1 and _apart(usual, again[0]) >= _ANOTHER_DYNAMIC
        if contrast or {believed, *comes_back_with} != {opening.value}:
            own.insert(0, opening)
        believed = "" if contrast else [opening, *own][-1].value
        if contrast:
            own.append(Direction(entry, 0, Mark.WORDS, f"2nd time {again[0]}"))
        yield from (each._replace(tick=each.tick + stretch.shift) for each in own)


def _apart(one: str, other: str) -> int:
    return abs(_LEVELS.index(one) - _LEVELS.index(other))
