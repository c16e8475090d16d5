"""Played notes as arrays on the rhythm's grid, which is how notation's models read them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.timeline import TempoMap
from rhythmtx.inference.runs import distinct, run_edges, run_numbers, steps
from rhythmtx.notation.pauses import beat_without_pauses, without_pauses

FAR = 128  # semitones: further than any two pitches
_ROW = 130  # the pitches, and one more on each side


@dataclass(frozen=True, eq=False)
class Played:
    """Arrays of shape (notes,), with positions in ticks, and seconds that leave out the pauses.

    The properties need the order that `ordered` gives. A slice is the notes at one position.
    """

    index: Ints  # into the performance
    pitch: Ints
    start: Ints
    struck: Floats  # seconds
    held: Floats  # seconds; NaN if unknown
    release: Floats  # the position at which the key came up; NaN if unknown
    damped: Floats  # the position at which the pedal let it stop; NaN in a part with no pedal

    @classmethod
    def on_grid(cls, performance: Performance, rhythm: Rhythm, resolution: int) -> Played:
        """In the performance's order. `resolution` is a multiple of the rhythm's."""
        onsets, offsets = _sounding(performance, rhythm)
        times = [onsets, np.where(offsets > onsets, offsets, np.nan), _damped(performance, offsets)]
        seconds = without_pauses(np.array(times), rhythm.pauses)
        # Rounded, so that a change far away does not reach them through the last digits.
        release, damped = (resolution * _quarters(seconds, rhythm)).round(5)
        start = rhythm.ticks.astype(np.int64) * (resolution // rhythm.resolution)
        index, held = np.arange(len(performance)), seconds[1] - seconds[0]
        return cls(index, performance.pitches, start, seconds[0], held, release, damped)

    @classmethod
    def unplayed(cls, pitches: Ints, starts: Ints) -> Played:
        """A score's notes."""
        unknown = np.full(len(pitches), np.nan)
        return cls(np.arange(len(pitches)), pitches, starts, unknown, unknown, unknown, unknown)

    def __len__(self) -> int:
        return len(self.index)

    @property
    def columns(self) -> tuple[Ints, Ints, Floats, Floats, Floats, Floats]:
        """All but the index."""
        return self.pitch, self.start, self.struck, self.held, self.release, self.damped

    def keep(self, notes: Bools | Ints | slice) -> Played:
        return Played(self.index[notes], *(column[notes] for column in self.columns))  # type: ignore[arg-type]

    def ordered(self) -> Played:
        """By position, and then by pitch."""
        return self.keep(self.order())

    def order(self) -> Ints:
        return (self.start * FAR + self.pitch).argsort(kind="stable")

    @cached_property
    def edges(self) -> Ints:
        """(slices + 1,) each slice's first note, and then the number of notes."""
        return run_edges(self.start)

    @cached_property
    def firsts(self) -> Ints:
        """(slices,)"""
        return self.edges[:-1]

    @cached_property
    def sizes(self) -> Ints:
        """(slices,)"""
        return steps(self.edges)

    @cached_property
    def positions(self) -> Ints:
        """(slices,)"""
        return self.start[self.firsts]

    @cached_property
    def slice_of(self) -> Ints:
        return run_numbers(self.edges)

    @cached_property
    def _rises(self) -> Floats:
        rises = np.empty(len(self) + 1)
        rises[1:-1] = steps(self.pitch)
        rises[self.edges] = np.nan
        return rises

    @property
    def below(self) -> Floats:
        """Semitones down to the next note of the slice; NaN for its lowest."""
        return self._rises[:-1]

    @property
    def above(self) -> Floats:
        return self._rises[1:]

    @cached_property
    def is_bottom(self) -> Bools:
        return np.isnan(self.below)

    @cached_property
    def is_top(self) -> Bools:
        return np.isnan(self.above)

    def nearest(self, slices: Ints, pitches: Ints) -> Ints:
        """In each of `slices`, the note nearest to a pitch: the lower one at a tie.

        In a slice that does not exist, it is one past the last note.
        """
        return self._nearest.take(slices * _ROW + pitches + 2, mode="clip").astype(np.int64)

    @cached_property
    def _nearest(self) -> np.typing.NDArray[np.int32]:
        """A row of notes for each slice, between two entries for what lies outside."""
        count = len(self)
        midway = np.where(self.is_bottom[1:], 0, (self.pitch[1:] + self.pitch[:-1]) // 2 + 2)
        end = len(self.positions) * _ROW
        begins = np.concatenate(([-1, 0], self.slice_of[1:] * _ROW + midway, [end, end + 1]))
        notes = np.arange(-1, count + 1, dtype=np.int32)
        notes[0] = count
        return notes.repeat(steps(begins))

    def step_to(self, notes: Ints, pitches: Ints) -> Ints:
        """Semitones up from `pitches` to notes that `nearest` gave; FAR where there is none."""
        return np.asarray(np.minimum(self._pitch_or_far[notes] - pitches, FAR))

    @cached_property
    def _pitch_or_far(self) -> Ints:
        return np.concatenate((self.pitch, [3 * FAR]))

    def steps_ahead(self, *offsets: int) -> Ints:
        """(offsets, notes) semitones up to the nearest note so many slices on, or FAR."""
        slices = self.slice_of + np.array(offsets)[:, None]
        return self.step_to(self.nearest(slices, self.pitch), self.pitch)

    def next_strikes(self, never: int) -> Ints:
        """The next position at which each note's key is struck, or else `never`."""
        order = self.pitch.astype(np.int16).argsort(kind="stable")
        pitch, start = self.pitch[order], self.start[order]
        edges = run_edges(pitch, start)
        later = edges[1:].repeat(steps(edges))
        strikes = np.empty(len(self), dtype=np.int64)
        again = np.concatenate((pitch, [-1]))[later] == pitch
        strikes[order] = np.where(again, start.take(later, mode="clip"), never)
        return strikes


def have_lengths(rhythm: Rhythm) -> Bools:
    """(notes,) all but the grace notes and those that a sign stands for."""
    written = np.ones(len(rhythm.ticks), dtype=np.bool_)
    written[[note for each in rhythm.embellishments for note in each.extras]] = False
    return written


def _sounding(performance: Performance, rhythm: Rhythm) -> tuple[Floats, Floats]:
    """A main note sounds from where its ornament began until the last of its keys came up."""
    onsets, offsets = performance.onsets.copy(), performance.offsets.copy()
    for each in rhythm.embellishments:
        if each.struck is not None:
            onsets[list(each.mains)] = each.struck
        if each.sign:
            offsets[list(each.mains)] = performance.offsets[[*each.mains, *each.extras]].max()
        for note in each.answering:
            onsets[note] = rhythm.tempo_map.to_seconds(rhythm.ticks[note] / rhythm.resolution)
    return onsets, offsets


def _damped(performance: Performance, offsets: Floats) -> Floats:
    """(notes,) seconds at which key and pedal are both up."""
    times = np.full(len(performance), np.nan)
    for part in {press.part for press in performance.pedals}:
        _, down, up = map(
            np.array, zip(*(p for p in performance.pedals if p.part == part), strict=True)
        )
        notes = performance.parts == part
        lifted = offsets[notes]
        press = down.searchsorted(lifted) - 1
        times[notes] = np.maximum(lifted, np.where(press < 0, lifted, up[press]))
    return times


def _quarters(seconds: Floats, rhythm: Rhythm) -> Floats:
    """Where the later rows of `seconds` fell among the first, so that rubato and swing cancel."""
    quarters = beat_without_pauses(rhythm).to_quarters(seconds)
    on_beat, lengths = quarters[0], quarters[1:] - quarters[0]
    if rhythm.exact and not rhythm.reading.swing:
        return np.asarray(rhythm.quarters + lengths)
    written = have_lengths(rhythm)
    ticks = distinct(rhythm.ticks[written])
    slice_of = ticks.searchsorted(rhythm.ticks)
    played = np.bincount(slice_of, on_beat * written) / np.bincount(slice_of, written)
    played = np.maximum.accumulate(played) + 1e-6 * np.arange(len(played))
    # Read here as a map from written quarters to played ones, which go in step after the end.
    knots = np.empty((2, len(ticks) + 1))
    knots[:, :-1] = ticks / rhythm.resolution, played
    knots[:, -1] = knots[:, -2] + 1
    return TempoMap(*knots).to_quarters(played[slice_of] + lengths)
