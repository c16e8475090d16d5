"""Slurs: over notes whose keys overlap, from one audible break to the next."""

from collections.abc import Iterator
from math import log2, sqrt

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.inference.runs import linked_runs, run_edges, steps
from rhythmtx.notation.events import Line
from rhythmtx.notation.likeness import bar_figures, by_majority, played_alike
from rhythmtx.notation.played import Played
from rhythmtx.notation.pulse import Pulse

_LEGATO_GAP = 0.01  # seconds of silence that still sound joined
_BREAK = (0.06, 0.12)  # seconds of silence that part quick notes, and slow ones
_MOSTLY = 0.6
_FEWEST_SLURRED = 3
_LONGEST_SLUR = 4  # bars
_MOST_SLURRED = 24  # notes


def add_slurs(line: Line, played: Played, pulse: Pulse, longest: float, rhythm: Rhythm) -> None:
    """In a staff's first voice, and for at most `longest` seconds.

    Each link from a note to the next is decided with its like in the bars that were played alike.
    """
    if line.number or len(line.tops) < _FEWEST_SLURRED:
        return
    struck, held, pitches = (
        played.struck[line.tops],
        played.held[line.tops],
        played.pitch[line.tops],
    )
    intervals = steps(struck)
    gaps = intervals - held[:-1]
    # In a quantized file, notes that only touch show no intent.
    legato = gaps < (-_LEGATO_GAP if rhythm.exact else _LEGATO_GAP)
    if not legato.any():
        return
    adjacent = (line.starts[1:] == line.stops[:-1]) & (steps(pitches) != 0)
    adjacent &= np.array([not event.staccato for event in line.events[:-1]])
    tremolos = [note for each in rhythm.embellishments if each.answering for note in each.mains]
    if tremolos:
        shaken = np.isin(line.tops, tremolos)
        adjacent &= ~(shaken[1:] | shaken[:-1])

    bars = pulse.bar_of(line.starts)
    places = line.starts - pulse.bars[bars]
    figures = bar_figures(bars, places, line.stops - line.starts, pitches)
    fills = held[:-1] / np.maximum(intervals, _LEGATO_GAP)
    kinds = played_alike(fills, figures[:-1], places[:-1], adjacent)
    unbroken = gaps < np.minimum(np.maximum(intervals / 4, _BREAK[0]), _BREAK[1])
    joined = adjacent & by_majority(unbroken, kinds)
    joined[_between_like_bars(joined, bars, figures)] = False

    phrasing = _Phrasing(line, bars.tolist(), struck.tolist(), (struck + held).tolist(), longest)
    overlaps = [0, *by_majority(legato, kinds).cumsum().tolist()]
    breaths = np.zeros(len(kinds), dtype=np.bool_)
    breaths[kinds[list(phrasing.breaths(_long_runs(joined)))]] = True
    for first, last in _long_runs(joined & ~breaths[kinds]):
        if overlaps[last] - overlaps[first] >= _MOSTLY * (last - first):
            phrasing.slur(first, last)


def _long_runs(joined: Bools) -> list[list[int]]:
    runs = linked_runs(joined)
    return runs[runs[:, 1] - runs[:, 0] >= _FEWEST_SLURRED - 1].tolist()  # type: ignore[no-any-return]


def _between_like_bars(joined: Bools, bars: Ints, figures: Ints) -> Ints:
    """The links from one wholly legato bar into another like it. Each gets a slur of its own."""
    edges = run_edges(bars)
    breaks = np.concatenate(([0], (~joined).cumsum()))
    whole = breaks[edges[1:] - 1] == breaks[edges[:-1]]
    whole &= steps(edges) >= _FEWEST_SLURRED
    return np.asarray(edges[1:-1][whole[1:] & whole[:-1] & (steps(figures[edges[:-1]]) == 0)] - 1)


class _Phrasing:
    """A line's notes, with each one's bar and the seconds at which it begins and ends."""

    def __init__(
        self, line: Line, bars: list[int], begins: list[float], ends: list[float], longest: float
    ) -> None:
        self._line, self._bars, self._begins, self._ends = line, bars, begins, ends
        self._longest = longest
        self._lengths = (line.stops - line.starts).tolist()

    def breaths(self, runs: list[list[int]]) -> Iterator[int]:
        """The notes after which these runs must be parted, so that no slur is too long."""
        while runs:
            first, last = runs.pop()
            if last - first >= _FEWEST_SLURRED - 1 and (
                self._bars[last - 1] - self._bars[first] >= _LONGEST_SLUR
                or last - first >= _MOST_SLURRED
                or self._ends[last] - self._begins[first] > self._longest
            ):
                end = self._breath(first, last)
                runs += [[first, end], [end + 1, last]]
                yield end

    def _breath(self, first: int, last: int) -> int:
        """The note that ends the first of two slurs: a long one, or the last of a bar or beam."""
        notes = range(first, min(last, first + 4 * _MOST_SLURRED))

        def fitness(at: int) -> float:
            central = 1 - abs(2 * (at - first + 0.5) / len(notes) - 1)
            closes = 0.8 * (self._bars[at + 1] > self._bars[at]) - self._continues_beam(at + 1)
            return log2(self._lengths[at]) + closes + 2 * sqrt(central)

        return max(notes, key=fitness)

    def slur(self, first: int, last: int) -> None:
        """A break among the like notes of one beam is only uneven fingers, so ends move inward."""
        while first < last and self._continues_beam(first):
            first += 1
        while first < last and self._continues_beam(last) and self._continues_beam(last + 1):
            last -= 1
        if last - first + 1 >= _FEWEST_SLURRED:
            line = self._line
            line.events[first].opens_slur = line.last_events[last].closes_slur = True
            line.events[last].staccato = False  # the end of a slur is short already

    def _continues_beam(self, at: int) -> bool:
        events = self._line.events
        if not 0 < at < len(events):
            return False
        figure, before = events[at].figure, events[at - 1].figure
        return (
            figure.beams[:1] in (("continue",), ("end",))
            and figure.length == before.length
            and before.start + before.length == figure.start
        )
