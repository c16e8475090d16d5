"""Played notes as arrays on the rhythm's grid, which is how notation's models read them."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.timeline import TempoMap

FAR = 128  # semitones: further than any two pitches


@dataclass(frozen=True, eq=False)
class Played:
    """Arrays of shape (notes,), with positions in ticks.

    The properties need the order that `ordered` gives. A slice is the notes at one position.
    """

    index: Ints  # into the performance
    pitch: Ints
    start: Ints
    struck: Floats  # seconds
    held: Floats  # seconds; NaN if unknown
    release: Floats  # the position at which the key came up; NaN if unknown
    damped: Floats  # the position at which the pedal let it stop; NaN in a part with no pedal
    velocity: Ints

    @classmethod
    def on_grid(cls, performance: Performance, rhythm: Rhythm, resolution: int) -> Played:
        """In the performance's order. `resolution` is a multiple of the rhythm's."""
        held = performance.offsets - performance.onsets
        held = np.where(held > 0, held, np.nan)
        stops = np.array([performance.onsets + held, _damper_times(performance)])
        release, damped = resolution * _quarters(performance.onsets, stops, rhythm)
        start = rhythm.ticks.astype(np.int64) * (resolution // rhythm.resolution)
        index = np.arange(len(performance))
        return cls(
            index,
            performance.pitches,
            start,
            performance.onsets,
            held,
            release,
            damped,
            performance.velocities,
        )

    @classmethod
    def unplayed(cls, pitches: Ints, starts: Ints) -> Played:
        """A score's notes."""
        count = len(pitches)
        unknown, even = np.full(count, np.nan), np.ones(count, dtype=np.int64)
        return cls(np.arange(count), pitches, starts, unknown, unknown, unknown, unknown, even)

    def __len__(self) -> int:
        return len(self.index)

    def keep(self, notes: Bools | Ints) -> Played:
        return Played(*(getattr(self, field.name)[notes] for field in fields(self)))

    def ordered(self) -> Played:
        """By position, and then by pitch."""
        return self.keep(np.lexsort((self.pitch, self.start)))

    @cached_property
    def edges(self) -> Ints:
        """(slices + 1,) each slice's first note, and then the number of notes."""
        return np.flatnonzero(np.diff(self.start, prepend=-1, append=-1))

    @cached_property
    def positions(self) -> Ints:
        """(slices,)"""
        return self.start[self.edges[:-1]]

    @cached_property
    def slice_of(self) -> Ints:
        return np.repeat(np.arange(len(self.positions)), np.diff(self.edges))

    @cached_property
    def below(self) -> Floats:
        """Semitones down to the next note of the slice; NaN for its lowest."""
        steps = np.diff(self.pitch, prepend=0).astype(np.float64)
        steps[self.edges[:-1]] = np.nan
        return steps

    @cached_property
    def _keys(self) -> Ints:
        return self.slice_of * FAR + self.pitch

    def nearest(self, slices: Ints, pitches: Ints) -> tuple[Ints, Ints]:
        """In each of `slices`, the note nearest to a pitch, and the semitones up to that note.

        A slice that does not exist is FAR away.
        """
        inside = np.minimum(np.maximum(slices, 0), len(self.positions) - 1)
        above = self._keys.searchsorted(inside * FAR + pitches)
        under = np.maximum(above - 1, self.edges[inside])
        above = np.minimum(above, self.edges[inside + 1] - 1)
        notes = np.where(self.pitch[above] - pitches < pitches - self.pitch[under], above, under)
        return notes, np.where(inside == slices, self.pitch[notes] - pitches, FAR)

    def next_strikes(self, never: int) -> Ints:
        """The next position at which each note's key is struck, or else `never`."""
        keys = self.pitch * len(self.positions) + self.slice_of
        ordered = np.append(np.sort(keys), -1)
        pitch, later = np.divmod(
            ordered[np.searchsorted(ordered[:-1], keys, side="right")], len(self.positions)
        )
        return np.where(pitch == self.pitch, self.positions[later], never)


def _damper_times(performance: Performance) -> Floats:
    """(notes,) seconds at which key and pedal are both up."""
    times = np.full(len(performance), np.nan)
    presses = np.array(performance.pedals).reshape(-1, 3)
    for part in np.unique(presses[:, 0]):
        _, down, up = presses[presses[:, 0] == part].T
        notes = performance.parts == part
        lifted = performance.offsets[notes]
        press = np.searchsorted(down, lifted) - 1
        times[notes] = np.maximum(lifted, np.where(press < 0, lifted, up[press]))
    return times


def _quarters(onsets: Floats, stops: Floats, rhythm: Rhythm) -> Floats:
    """Where `stops` (any, notes) fell among the onsets, so that rubato and swing cancel."""
    beat = rhythm.tempo_map
    on_beat = beat.to_quarters(onsets)
    lengths = beat.to_quarters(stops) - on_beat
    if rhythm.exact and not rhythm.reading.swing:
        return rhythm.quarters + lengths
    positions, slice_of = np.unique(rhythm.quarters, return_inverse=True)
    played = np.bincount(slice_of, on_beat) / np.bincount(slice_of)
    played = np.maximum.accumulate(played) + 1e-6 * np.arange(len(played))
    # Read here as a map from written quarters to played ones, which go in step after the end.
    warp = TempoMap(np.append(positions, positions[-1] + 1), np.append(played, played[-1] + 1))
    return warp.to_quarters(played[slice_of] + lengths)
