"""What the user knows about particular notes. Notes are indices into the performance."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from rhythmtx.core.harmony import ChordSymbol
from rhythmtx.core.metre import Metre
from rhythmtx.core.score import Key, Spelling

RATIOS = (
    dict.fromkeys((1, 2, 1 / 2), 0.0)
    | dict.fromkeys((3 / 2, 2 / 3), 1.0)
    | dict.fromkeys((3, 1 / 3, 4, 1 / 4), 1.5)
    | dict.fromkeys((4 / 3, 3 / 4), 2.0)
)
"""Factors by which a given bar may lengthen values, and how unlikely each is, in nats."""


class GivenBar(NamedTuple):
    """A note that opens a bar."""

    note: int
    next_note: int | None = None  # opens the next bar, so that exactly one bar lies between
    metre: Metre | None = None  # of this bar, and of the music around it while that fits


class GivenMetre(NamedTuple):
    """A metre from the bar of `note` on, until another given metre."""

    note: int
    metre: Metre


class GivenScale(NamedTuple):
    """From the bar of `note` on, until another scale, values are `factor` times the model's own."""

    note: int
    factor: Fraction


@dataclass(frozen=True, eq=False)
class Constraints:
    """Each tuple is in order of note. The first six steer the rhythm, and the rest notation."""

    bars: tuple[GivenBar, ...] = ()
    metres: tuple[GivenMetre, ...] = ()
    scales: tuple[GivenScale, ...] = ()
    places: Mapping[int, Fraction] = field(default_factory=dict)  # quarters from the downbeat
    fermatas: tuple[int, ...] = ()
    restarts: tuple[
        tuple[int, int], ...
    ] = ()  # the first notes of a false start and of the next try

    lengths: Mapping[int, Fraction] = field(default_factory=dict)  # quarters
    staves: Mapping[int, int] = field(default_factory=dict)  # from 0 at the top of the part
    spellings: Mapping[int, Spelling] = field(default_factory=dict)
    keys: Mapping[int, Key] = field(default_factory=dict)  # from the note's bar on
    chords: Mapping[float, ChordSymbol] = field(default_factory=dict)  # by seconds, not by note
    melody: Mapping[int, bool] = field(default_factory=dict)
    strings: Mapping[int, int] = field(default_factory=dict)  # from 1 at the top of the tablature

    @property
    def bar_lines(self) -> dict[int, Fraction]:
        """The notes that open a bar, in the form of `places`."""
        return {note: Fraction(0) for bar in self.bars for note in bar[:2] if note is not None}


UNCONSTRAINED = Constraints()
