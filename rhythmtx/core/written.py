"""A score as training and evaluation see it: exact onsets under bar lines."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from rhythmtx.core.metre import Metre


class WrittenNote(NamedTuple):
    """A note with its ties merged. Times are in quarters."""

    onset: Fraction
    length: Fraction
    pitch: int
    staff: int  # counted from the top of the score, from 0


class WrittenBar(NamedTuple):
    """A bar as written. Times are in quarters."""

    start: Fraction
    length: Fraction  # differs from the metre's in a pickup or a cadenza
    metre: Metre


@dataclass(frozen=True)
class WrittenPiece:
    """At least one note. Position 0 is a downbeat, so a pickup's bar opens with silence."""

    name: str
    notes: tuple[WrittenNote, ...]  # in order of onset and then pitch
    bars: tuple[WrittenBar, ...]  # end to end from position 0
    tempo: float | None = None  # quarters a minute, where the score says
    left_out: dict[str, int] = field(default_factory=dict)  # cause: how many notes

    def melody(self) -> list[WrittenNote]:
        """The highest note at each onset of the top staff."""
        top = min(note.staff for note in self.notes)
        return list({note.onset: note for note in self.notes if note.staff == top}.values())
