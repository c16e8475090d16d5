"""Edits as records. They name notes by seconds and pitch, so they outlive any model."""

import os
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

VERSION = 1
SUFFIX = ".edits.toml"


class Kind(StrEnum):
    """What an edit fixes, and the type of its value."""

    READING = "reading"  # pairs of an option's name and its value
    CUT = "cut"  # None: the notes from `start` up to `end` go, and the gap closes
    FERMATA = "fermata"  # None
    BAR = "bar"  # a Metre, or None
    METRE = "metre"  # a Metre
    SCALE = "scale"  # a Fraction
    KEY = "key"  # a Key
    CHORD = "chord"  # the symbol as it was typed, known to be readable
    DROP = "drop"  # None
    PLACE = "place"  # quarters from the downbeat
    LENGTH = "length"  # quarters
    STAFF = "staff"  # from 1 at the top of the part
    SPELLING = "spelling"  # (step, alter)
    MELODY = "melody"  # whether the note belongs to the tune
    STRING = "string"  # from 1, as tablature counts them from its top line

    @property
    def table(self) -> str:
        return "note" if self in NOTE_KINDS else self.value


NOTE_KINDS = (Kind.PLACE, Kind.LENGTH, Kind.STAFF, Kind.SPELLING, Kind.MELODY, Kind.STRING)
RHYTHM_KINDS = (Kind.BAR, Kind.METRE, Kind.SCALE, Kind.PLACE)


@dataclass(frozen=True)
class Edit:
    """One statement. A [[note]] table makes one for each thing that it fixes."""

    kind: Kind
    start: float = 0.0  # seconds
    value: Any = None
    end: float | None = None  # seconds; of a bar or a cut
    pitch: int | None = None
    part: int | None = None  # from 1
    line: int = field(default=0, compare=False)  # of its table's header, if it has one

    def __str__(self) -> str:
        line = f"line {self.line}, " if self.line else ""
        if self.kind is Kind.READING:
            return f"{line}[reading]"
        what = f" {self.kind}" * (self.kind in NOTE_KINDS)
        return f"{line}[[{self.kind.table}]]{what} at {self.start:.10g} s"


@dataclass(frozen=True)
class Edits:
    source: str = "edits"  # names the file in messages
    entries: tuple[Edit, ...] = ()  # in the file's order


NO_EDITS = Edits()


def edits_path(take: Path) -> Path:
    """`a.edits.toml` for `a.mid`, unless `a.mid.edits.toml` exists to tell it from `a.midi`'s."""
    longer = take.with_name(take.name + SUFFIX)
    return longer if os.path.lexists(longer) else take.with_name(take.stem + SUFFIX)


def find_edits(take: Path | None, wanted: Path | bool) -> Path | None:
    """The file that the `edits` option means for a take, which need not be a file itself."""
    if isinstance(wanted, Path):
        return wanted
    if wanted and take and take.name and os.path.lexists(beside := edits_path(take)):
        return beside
    return None
