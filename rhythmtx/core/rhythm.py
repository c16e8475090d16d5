"""What every model answers: a score position for each played note."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.embellishment import Embellishment
from rhythmtx.core.metre import Metre, MetreChanges, bar_at
from rhythmtx.core.timeline import TempoMap

DOUBTFUL = 0.7
"""A note with less confidence than this is worth checking."""
RESCALINGS = (1, 2, 1 / 2, 3 / 2, 2 / 3, 3, 1 / 3, 4, 1 / 4, 3 / 4, 4 / 3)
"""Without a click, values that are all off by one of these factors count as right."""


@dataclass(frozen=True)
class Reading:
    """One way to hear a take."""

    click: bool  # whether the beat was given (by the file or the user) rather than tracked
    tempo: float  # typical quarters a minute
    metre: Metre  # of the first bar
    pickup: Fraction  # quarters from the first note to the next downbeat; 0 on a downbeat
    swing: bool = False
    probability: float = 1.0  # among the readings that the model weighed
    chosen: bool = False  # by the user, so that `probability` says nothing

    @property
    def flags(self) -> str:
        """The command-line flags that select this reading."""
        beat = "--click" if self.click else f"--no-click --tempo {self.tempo:.0f}"
        swing = " --swing" if self.swing else ""
        return f"{beat} --time-signature {self.metre} --pickup {self.pickup}{swing}"


class Pause(NamedTuple):
    """Time outside the beat. It is part of the tempo map, which all but stands still there."""

    start: float  # seconds at which the written value before it had run out
    end: float  # seconds at which the next chord came
    quarters: Fraction  # the position of that next chord
    fermata: bool  # the chord before is held on purpose; otherwise the player hesitated


@dataclass(frozen=True, eq=False)
class Rhythm:
    """Score positions for a performance's notes, in the performance's order.

    Position 0 is the downbeat of the bar that holds the first note. The notes of a chord share a
    position, and so do a grace note and the note it leads to. Swung eighths are placed straight.
    """

    ticks: Ints  # (notes,) never descending, until an ornament's notes get their main note's
    resolution: int  # ticks a quarter
    metres: MetreChanges
    tempo_map: TempoMap  # where the player's beat fell, in the performance's seconds
    confidence: Floats  # (notes,) probability that the interval from the note before is right
    reading: Reading
    runners_up: tuple[Reading, ...] = ()  # likeliest first
    exact: bool = False  # the file was already quantized, so its lengths may be exact too
    bar_confidence: Floats | None = None  # (notes,) that its bar's lines are right; None if given
    sections: tuple[Fraction, ...] = ()  # downbeats, in quarters, at which a new tempo sets in
    pauses: tuple[Pause, ...] = ()  # in order of time
    embellishments: tuple[Embellishment, ...] = ()  # set by `ornaments.settle`, by main note
    cuts: tuple[tuple[float, float], ...] = ()  # seconds left out, where the tempo map stands still
    restarts: tuple[tuple[float, float], ...] = ()  # seconds of false starts that are written
    unscaled: Rhythm | None = None  # before the user's scales, if there are any
    unspoilt: float | None = None  # the chance that it needs no correction, if the model knows

    @property
    def quarters(self) -> Floats:
        """(notes,) positions in quarter notes."""
        return self.ticks / self.resolution

    def bar_indices(self) -> Ints:
        """(notes,) each one's bar, counted from 0."""
        changes = np.array([(at, metre.bar) for at, metre in self.metres], dtype=np.float64)
        starts, bars = np.round(changes.T * self.resolution, 6)
        own = np.searchsorted(starts, self.ticks, side="right") - 1
        before = np.append(0, np.ceil(np.diff(starts) / bars[:-1]).cumsum())
        return np.asarray(before[own] + (self.ticks - starts[own]) // bars[own], dtype=np.int64)

    def position(self, note: int) -> Fraction:
        """In quarters."""
        return Fraction(int(self.ticks[note]), self.resolution)

    def keep(self, notes: Bools | Ints) -> Rhythm:
        """With these entries, in this order. The bars stay as they are."""
        by_bar = None if self.bar_confidence is None else self.bar_confidence[notes]
        ticks, confidence = self.ticks[notes], self.confidence[notes]
        kept = replace(self, ticks=ticks, confidence=confidence, bar_confidence=by_bar)
        return replace(kept, unscaled=self.unscaled and self.unscaled.keep(notes))

    @property
    def first_line(self) -> Fraction:
        """The first bar line that is not before the first note."""
        later = [at for at, _ in self.metres[1:2]]
        return min([self.metres[0][1].bar, *later]) if self.ticks[0] else Fraction(0)

    def line_for_metre(self, note: int) -> Fraction:
        """From where a metre that is given at `note` counts its bars."""
        return max(bar_at(self.metres, self.position(note))[0], self.first_line)

    def from_first_bar(self) -> Rhythm:
        """Without silent bars before the first note, and with the reading's metre and pickup."""
        start, metre = bar_at(self.metres, self.position(0))
        later = ((at - start, own) for at, own in self.metres if at > start and at)
        moved = replace(
            self,
            ticks=self.ticks - int(start * self.resolution),
            metres=((Fraction(0), metre), *later),
            tempo_map=TempoMap(self.tempo_map.quarters - float(start), self.tempo_map.seconds),
            sections=tuple(at - start for at in self.sections if at > start),
            pauses=tuple(each._replace(quarters=each.quarters - start) for each in self.pauses),
        )
        pickup = moved.first_line - moved.position(0)
        return replace(moved, reading=replace(self.reading, metre=metre, pickup=pickup))
