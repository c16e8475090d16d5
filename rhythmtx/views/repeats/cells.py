"""A score cut wherever a repeat sign might stand: at bar lines, and where a pickup would begin."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Hashable
from enum import IntEnum
from itertools import accumulate
from typing import NamedTuple

from rhythmtx.core.score import Event, Mark, Score
from rhythmtx.views.repeats.likeness import Likeness, between, outline, strikes_of

_MOST_VARIANTS = 8  # of one outline, with which a cell's lengths are compared


class Crossing(IntEnum):
    NOTHING = 0
    OVERHANG = 1  # the very end of a note, which can be cut off
    MUSIC = 2  # a syncopation, a long note, a tuplet or an ornament


class Cell(NamedTuple):
    bar: int  # index
    start: int  # ticks
    stop: int


class Cells:
    """`kinds` is the same for cells that may share one notation."""

    def __init__(self, score: Score, corrected: Collection[int] = ()) -> None:
        self.score = score
        self.cells = _cut(score)
        self.edges = [cell.start for cell in self.cells] + [self.cells[-1].stop]
        self.strikes = between(strikes_of(score), self.edges)
        self.kinds = self._sort_into_kinds(Likeness(score, corrected))
        lengths = [bar.stop - bar.downbeat for bar in score.bars]
        shares = ((cell.stop - cell.start) / lengths[cell.bar] for cell in self.cells)
        self._bars_before = list(accumulate(shares, initial=0.0))
        self._strikes_before = list(accumulate(map(len, self.strikes), initial=0))
        self._crossings = {len(self.cells): Crossing.NOTHING}

    def __len__(self) -> int:
        return len(self.cells)

    def bars(self, first: int, stop: int) -> float:
        return round(self._bars_before[stop] - self._bars_before[first], 6)

    def is_silent(self, first: int, stop: int) -> bool:
        return self._strikes_before[first] == self._strikes_before[stop]

    def opens_bar(self, at: int) -> bool:
        return at == len(self) or self.edges[at] == self.score.bars[self.cells[at].bar].downbeat

    def crossing(self, at: int) -> Crossing:
        """What a player would break by leaving or arriving where this cell starts."""
        if at not in self._crossings:
            bar, tick, _ = self.cells[at]
            place = tick - self.score.bars[bar].downbeat
            self._crossings[at] = max(
                (
                    self._crossing(event, tick, place, part.instrument.drums)
                    for part in self.score.parts
                    for voice in part.voices[bar]
                    for event in voice.events
                    if 0 <= place - event.figure.start < event.figure.length
                ),
                default=Crossing.NOTHING,
            )
        return self._crossings[at]

    def _crossing(self, event: Event, tick: int, place: int, drums: bool) -> Crossing:
        figure, sign = event.figure, event.ornament
        if figure.tuplet and figure.tuplet.start < place:
            return Crossing.MUSIC
        if event.tied_from or (event.slash and figure.start < place):
            return Crossing.MUSIC
        if sign and (figure.start < place or sign.side == "stop"):
            return Crossing.MUSIC
        found = Crossing.NOTHING
        for note in () if drums else (self.score.notes[head.note] for head in event.heads):
            before, after = tick - note.start, note.start + note.length - tick
            if before and (note.sign or after > min(before, self.score.resolution)):
                return Crossing.MUSIC
            if before:
                found = Crossing.OVERHANG
        return found

    def _sort_into_kinds(self, likeness: Likeness) -> list[int]:
        """A kind is the index of its first cell."""
        variants: dict[Hashable, list[int]] = defaultdict(list)
        kinds = []
        for at, (cell, context) in enumerate(zip(self.cells, self._contexts(), strict=True)):
            own = self.strikes[at]
            firsts = variants[context, outline(own, cell.start)]
            recent = reversed(firsts[-_MOST_VARIANTS:])
            kind = next(
                (one for one in recent if likeness.may_stand_for(self.strikes[one], own)), at
            )
            if kind == at:
                firsts.append(at)
            kinds.append(kind)
        return kinds

    def _contexts(self) -> list[Hashable]:
        """For each cell, all but its notes that tells a player what to play."""
        score = self.score
        changes: list[list[tuple[int, Hashable]]] = [
            [(score.bars[at].start, round(tempo)) for at, tempo in sorted(score.tempos.items())]
        ]
        for part in score.parts:
            told = (each for each in part.directions if each.mark in (Mark.WORDS, Mark.INSTRUMENT))
            changes += filter(None, ([(each.tick, each.value) for each in told], [*part.symbols]))
        columns = [self._in_force(each) for each in changes]
        places = [
            (bar.metre, score.keys[at].sharps, start - bar.downbeat, stop - bar.downbeat)
            for at, start, stop in self.cells
            for bar in [score.bars[at]]
        ]
        return list(zip(places, *columns, strict=True))

    def _in_force(self, changes: list[tuple[int, Hashable]]) -> list[Hashable]:
        """For each cell, the value with which it starts and the changes within it."""
        ticks = [tick for tick, _ in changes]
        found: list[Hashable] = []
        for _, start, stop in self.cells:
            first = bisect_right(ticks, start)
            within = changes[first : bisect_left(ticks, stop)]
            opening = changes[first - 1][1] if first else None
            found.append((opening, *[(tick - start, value) for tick, value in within]))
        return found


def _cut(score: Score) -> list[Cell]:
    opening = score.bars[0]
    upbeat = opening.start - opening.downbeat
    cells = []
    for at, bar in enumerate(score.bars):
        middle = bar.downbeat + upbeat
        if bar.start < middle < bar.stop and bar.metre == opening.metre:
            cells += [Cell(at, bar.start, middle), Cell(at, middle, bar.stop)]
        else:
            cells.append(Cell(at, bar.start, bar.stop))
    return cells
