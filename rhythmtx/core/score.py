"""What is written: parts, bars, voices, ties and tuplets. Times are in ticks."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import NamedTuple

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Instrument


class Key(NamedTuple):
    sharps: int  # negative for flats
    minor: bool


class Clef(Enum):
    """(sign, line, octaves by which it sounds higher)."""

    TREBLE = ("G", 2, 0)
    LOW_TREBLE = ("G", 2, -1)
    ALTO = ("C", 3, 0)
    BASS = ("F", 4, 0)
    LOW_BASS = ("F", 4, -1)
    PERCUSSION = ("percussion", 2, 0)


class Spelling(NamedTuple):
    step: str  # "A" to "G"
    alter: int  # semitones
    octave: int  # middle C is in 4


class Tuplet(NamedTuple):
    """`actual` notes in the time of `normal`, each a value with `flags` flags."""

    start: int  # from the bar's downbeat
    stop: int
    actual: int
    normal: int
    flags: int


class Figure(NamedTuple):
    """The rhythm of one symbol, note or rest."""

    start: int  # from the bar's downbeat
    length: int
    flags: int | None  # 1 for an eighth, 0 for a quarter, -1 for a half; None for a bar's rest
    dots: int = 0
    tuplet: Tuplet | None = None
    beams: tuple[str, ...] = ()  # MusicXML's word for each beam, the outermost first


@dataclass(slots=True)
class Head:
    note: int  # index into the performance
    spelling: Spelling
    tied_from: bool = False
    tied_on: bool = False
    accidental: bool = False  # whether one is printed


@dataclass(slots=True)
class Event:
    """A note or chord, or with no heads a rest. A grace note's figure has no length."""

    figure: Figure
    heads: list[Head]  # from the lowest
    staccato: bool = False
    roll: int = 0  # 1 for a chord rolled upward, -1 downward


class Voice(NamedTuple):
    """One voice's events in one bar, which they fill."""

    staff: int  # from 0 at the top
    number: int  # within the staff, from 0; even voices have their stems up
    events: list[Event]

    @property
    def sounds(self) -> bool:
        return any(event.heads for event in self.events)


class Bar(NamedTuple):
    number: int  # 0 for a pickup
    downbeat: int  # for a pickup, where the downbeat of a full bar would be
    start: int
    stop: int
    metre: Metre


@dataclass(frozen=True)
class Part:
    instrument: Instrument  # always named
    clefs: list[list[Clef]]  # [staff][bar]
    voices: list[list[Voice]]  # [bar], by staff and then number


class Placement(NamedTuple):
    """Where a played note is written, ties merged."""

    pitch: int
    velocity: int
    start: int
    length: int  # 0 for a grace note
    part: int
    staff: int
    voice: int


@dataclass(frozen=True, eq=False)
class Score:
    """Tick 0 is the rhythm's position 0. Per-note fields are in the performance's order."""

    title: str
    resolution: int  # ticks a quarter
    bars: list[Bar]
    keys: list[Key]  # [bar]
    tempos: dict[int, float]  # index of a bar: quarters a minute from there on; 0 is always there
    swing: bool
    parts: list[Part]
    notes: list[Placement]
    bar_numbers: Ints  # (notes,) as printed
    confidence: Floats  # (notes,)

    def quarters(self, ticks: int) -> Fraction:
        return Fraction(ticks, self.resolution)
