"""Cuts a part's notes at the bar lines into the chords, ties and rests of each voice and bar."""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.core.score import Bar, Event, Figure, Head, Spelling, Voice
from rhythmtx.inference.runs import distinct, run_edges, spread, steps
from rhythmtx.notation.values import write_bar
from rhythmtx.notation.voices import VOICES


class Written(NamedTuple):
    """A part's notes with lengths. Arrays have shape (notes,), and positions are in ticks."""

    note: Ints  # index into the performance
    start: Ints
    end: Ints
    staff: Ints
    voice: Ints
    staccato: Bools
    height: Ints  # from 0 to 255: orders the heads on one stem


class Line(NamedTuple):
    """The notes and chords of one voice. A tied one is listed once, and a grace note not at all."""

    staff: int
    number: int
    starts: Ints  # ticks
    stops: Ints
    tops: Ints  # the highest note struck, as an index into the performance
    events: list[Event]  # where each is struck
    last_events: list[Event]  # where each ends: the same, unless it is tied


class Cuts:
    """The stretches of each voice and bar within which no note begins or ends, and their figures.

    A staff's first voice has every bar, and another those in which it sounds. To treat them all at
    once, the voices are laid end to end on one axis, each in a lane of its own.
    """

    def __init__(self, notes: Written, staves: int, bars: list[Bar], resolution: int) -> None:
        self._notes, self._bar_count = notes, len(bars)
        edges = np.array([*(bar.start for bar in bars), bars[-1].stop])
        self._lane_length = int(edges[-1]) + 1
        lanes = VOICES * notes.staff + notes.voice
        first_bars = edges.searchsorted(notes.start, side="right") - 1
        last_bars = edges.searchsorted(notes.end) - 1
        sounding = spread(lanes * len(bars) + first_bars, last_bars - first_bars + 1)
        always = VOICES * len(bars) * np.arange(staves)[:, None] + np.arange(len(bars))
        self._lanes, self._bars = np.divmod(distinct(np.append(sounding, always)), len(bars))

        opens = self._lanes * self._lane_length + edges[self._bars]
        starts, ends = lanes * self._lane_length + (notes.start, notes.end)
        self._cuts = distinct(
            np.concatenate((opens, starts, ends[notes.end < edges[last_bars + 1]]))
        )
        self._first, self._stop = self._cuts.searchsorted(starts), self._cuts.searchsorted(ends)
        self._bar_edges = np.append(self._cuts.searchsorted(opens), len(self._cuts))
        downbeats = opens - (self._bars == 0) * (bars[0].start - bars[0].downbeat)
        self._downbeats = downbeats.repeat(steps(self._bar_edges)) % self._lane_length

        size = len(self._cuts) + 1
        begun = np.bincount(self._first, minlength=size) - np.bincount(self._stop, minlength=size)
        silent = tuple((begun.cumsum() == 0).tolist())
        places = tuple((self._cuts % self._lane_length - self._downbeats).tolist())
        figures: list[tuple[Figure, ...]] = []
        for at, (a, b) in zip(self._bars.tolist(), pairwise(self._bar_edges.tolist()), strict=True):
            _, downbeat, _, stop, metre = bars[at]
            figures += write_bar(metre, resolution, (*places[a:b], stop - downbeat), silent[a:b])
        self._figures = list(chain.from_iterable(figures))
        self._event_edges = np.array([0, *map(len, figures)]).cumsum()  # of each stretch

    def untied_ends(self) -> Ints:
        """(notes,) where each one's first figure ends."""
        lengths = [self._figures[at].length for at in self._event_edges[self._first].tolist()]
        return np.asarray(self._notes.start + lengths)

    def write(self, spellings: Sequence[Spelling]) -> tuple[list[list[Voice]], list[Line]]:
        """Each bar's voices, and each voice read through. Both are by staff and then by number.

        Notes that overlap in one voice are tied through each other's chords.
        """
        notes = self._notes
        first, stop = self._event_edges[self._first], self._event_edges[self._stop]
        of_note, of_event = np.arange(len(first)).repeat(stop - first), spread(first, stop - first)
        order = (256 * of_event + notes.height[of_note]).argsort(kind="stable")
        of_note, of_event = of_note[order], of_event[order]
        tied_from, tied_on = of_event > first[of_note], of_event < stop[of_note] - 1
        indices = notes.note[of_note].tolist()
        names = map(spellings.__getitem__, indices)
        heads = list(map(Head, indices, names, tied_from.tolist(), tied_on.tolist()))
        sizes = np.bincount(of_event, minlength=len(self._figures))
        chords = [heads[a:b] for a, b in pairwise([0, *sizes.cumsum().tolist()])]
        events = list(map(Event, self._figures, chords))

        dots = np.bincount(first[notes.staccato & (stop == first + 1)], minlength=len(events))
        for at in ((dots == sizes) & (dots > 0)).nonzero()[0].tolist():
            events[at].staccato = not events[at].figure.dots
        voices: list[list[Voice]] = [[] for _ in range(self._bar_count)]
        spans = pairwise(self._event_edges[self._bar_edges].tolist())
        for lane, at, (a, b) in zip(self._lanes.tolist(), self._bars.tolist(), spans, strict=True):
            voices[at].append(Voice(lane // VOICES, lane % VOICES, events[a:b]))
        return voices, self._lines(events, of_note[~tied_from], first, stop)

    def _lines(self, events: list[Event], struck: Ints, first: Ints, stop: Ints) -> list[Line]:
        """`struck` has the notes in order of event and height; the other two are their events."""
        notes, chords = self._notes, run_edges(first[struck])
        tops = struck[chords[1:] - 1]
        lanes = run_edges(notes.staff[tops], notes.voice[tops]).tolist()
        stops = np.maximum.reduceat(notes.end[struck], chords[:-1])
        lasts = np.maximum.reduceat(stop[struck], chords[:-1]) - 1
        lines = []
        for a, b in pairwise(lanes):
            own = tops[a:b]
            starts, opening = notes.start[own], first[own]
            stops[a : b - 1] = np.minimum(stops[a : b - 1], starts[1:])
            lasts[a : b - 1] = np.minimum(lasts[a : b - 1], opening[1:] - 1)
            lines.append(
                Line(
                    int(notes.staff[own[0]]),
                    int(notes.voice[own[0]]),
                    starts,
                    stops[a:b],
                    notes.note[own],
                    list(map(events.__getitem__, opening.tolist())),
                    list(map(events.__getitem__, lasts[a:b].tolist())),
                )
            )
        return lines
