"""A score as training and evaluation see it: exact onsets under bar lines."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from rhythmtx.core.metre import Metre

MARKS = (
    *("trill", "turn", "mordent", "tremolo", "arpeggio", "staccato", "accent", "fermata"),
    "graced",  # a grace note leads to it
    *("slur-start", "slur-stop"),
)
DIRECTIONS = ("dynamic", "hairpin", "pedal-down", "pedal-up", "words", "octave-line", "chord")


class WrittenNote(NamedTuple):
    """A note with its ties merged. Times are in quarters."""

    onset: Fraction
    length: Fraction
    pitch: int  # as it sounds
    staff: int  # where it is printed, counted from the top of the score, from 0
    voice: int = 0  # within its staff, from 0; voices that cross from another staff come last
    fifths: int | None = None  # the spelling on the line of fifths: F is -1, C is 0, G is 1
    marks: frozenset[str] = frozenset()  # of MARKS


class WrittenBar(NamedTuple):
    """A bar as written. Times are in quarters."""

    start: Fraction
    length: Fraction  # differs from the metre's in a cadenza or a bar cut short
    metre: Metre
    sharps: int | None = None  # the key signature; flats are negative


class Direction(NamedTuple):
    """A marking that belongs to a moment rather than to a note.

    A hairpin's text is "crescendo", "diminuendo" or "stop". An octave line's is "8va", "8vb",
    "15ma", "15mb" or "stop". A chord's is its symbol, such as "F#m7/A". The pedal has none.
    """

    onset: Fraction  # quarters
    kind: str  # one of DIRECTIONS
    text: str = ""


@dataclass(frozen=True)
class WrittenPiece:
    """At least one note. Position 0 is a downbeat, and every pickup's bar opens with silence."""

    name: str
    notes: tuple[WrittenNote, ...]  # in order of onset and then pitch
    bars: tuple[WrittenBar, ...]  # end to end from position 0
    tempo: float | None = None  # quarters a minute, where the score says
    left_out: dict[str, int] = field(default_factory=dict)  # cause: how many notes
    directions: tuple[Direction, ...] = ()  # in order of onset
    keyboard: tuple[int, ...] = ()  # the staves that a keyboard plays
    warnings: tuple[str, ...] = ()  # what its owner should check

    def melody(self) -> list[WrittenNote]:
        """The highest note at each onset of the top staff."""
        top = min(note.staff for note in self.notes)
        return list({note.onset: note for note in self.notes if note.staff == top}.values())
