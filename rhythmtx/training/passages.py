"""Cuts training scores into passages: one texture, in full bars of one known metre."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.metre import Metre, MetreChanges
from rhythmtx.core.written import MARKS, WrittenBar, WrittenPiece
from rhythmtx.inference.compiled import kernel
from rhythmtx.tracking.states import SIGNATURES, STYLES, Counted
from rhythmtx.training.directions import loudness, pedalling, tempos

Notes = NDArray[Any]
NOTE = np.dtype(
    [
        ("onset", "f8"),  # quarters
        ("length", "f8"),
        ("pitch", "i8"),
        ("staff", "i8"),
        ("marks", "i8"),  # bits of MARK
        ("loudness", "f4"),  # steps of velocity from mezzo forte
        ("pedal", "f4"),  # 1 where the score presses it, -1 where it stays up, else 0
        ("tempo", "f4"),  # quarters a minute; NaN where the score does not say
        ("source", "i8"),  # index into the piece's notes; -1 for one that was made up
    ]
)
MARK = {name: 1 << bit for bit, name in enumerate(MARKS)}

_FEWEST_NOTES = 8


def made_notes(onsets: ArrayLike, lengths: ArrayLike, pitches: ArrayLike, staff: int = 0) -> Notes:
    """Notes that no score has. The arguments broadcast against each other."""
    columns = [each.ravel() for each in np.broadcast_arrays(onsets, lengths, pitches)]
    notes = np.zeros(len(columns[0]), NOTE)
    notes["onset"], notes["length"], notes["pitch"] = columns
    notes["staff"], notes["tempo"], notes["source"] = staff, np.nan, -1
    return notes


def scale_of(pitches: Ints) -> Ints:
    """The seven commonest pitch classes, in every octave."""
    classes = np.argsort(-np.bincount(pitches % 12, minlength=12), kind="stable")[:7]
    return np.flatnonzero(np.isin(np.arange(128) % 12, classes))


class Texture(Enum):
    SONG = auto()  # a sung melody
    LINE = auto()  # one instrumental line
    PIANO = auto()
    POP_PIANO = auto()  # its lengths are as played
    DRUMS = auto()
    GUITAR = auto()
    BAND = auto()  # each staff has its own instrument


@dataclass(frozen=True, eq=False)
class Passage:
    notes: Notes  # of NOTE, in order of onset and then pitch
    metres: MetreChanges
    texture: Texture
    style: int  # index into STYLES

    @classmethod
    def whole(cls, piece: WrittenPiece) -> Passage:
        notes = np.zeros(len(piece.notes), NOTE)
        notes["onset"] = [note.onset.numerator / note.onset.denominator for note in piece.notes]
        notes["length"] = [note.length.numerator / note.length.denominator for note in piece.notes]
        notes["pitch"] = [note.pitch for note in piece.notes]
        notes["staff"] = [note.staff for note in piece.notes]
        notes["marks"] = [sum(MARK[mark] for mark in note.marks) for note in piece.notes]
        notes["loudness"] = loudness(piece, notes["onset"])
        notes["pedal"] = pedalling(piece, notes["onset"])
        notes["tempo"] = tempos(piece, notes["onset"])
        notes["source"] = np.arange(len(notes))
        metres = tuple(
            (bar.start, bar.metre)
            for before, bar in zip((None, *piece.bars), piece.bars, strict=False)
            if not before or (before.metre, before.length) != (bar.metre, bar.metre.bar)
        )
        return cls(notes, metres, Texture.PIANO, STYLES.index("piano"))

    @property
    def metre(self) -> Metre:
        return self.metres[0][1]

    @property
    def values(self) -> Floats:
        """Quarters from each onset to the next; infinite for the last."""
        return np.diff(np.unique(self.notes["onset"].round(6)), append=np.inf)

    def keep(self, notes: Bools | Ints | slice) -> Passage:
        return replace(self, notes=self.notes[notes])

    def as_line(self, texture: Texture, style: str) -> Passage:
        return Passage(
            self.notes[self.outer_line(top=True)], self.metres, texture, STYLES.index(style)
        )

    def with_notes(self, notes: Notes) -> Passage:
        """Sorted, and without unisons."""
        keys = np.round(notes["onset"] * 5040) * 128 + notes["pitch"]
        if self.texture is Texture.BAND:  # where only one instrument's unisons are lost
            keys = keys * 16 + notes["staff"]
        distinct = np.unique(keys, return_index=True)[1]
        return replace(self, notes=notes[distinct])

    def rewritten(self, metre: Metre, scale: float, shift: float = 0.0) -> Passage:
        """The same music under another signature, moved on by `shift` and then scaled."""
        notes = self.notes.copy()
        notes["onset"] = np.round((notes["onset"] + shift) * scale, 9)
        notes["length"] *= scale
        notes["tempo"] *= scale
        return replace(self, notes=notes, metres=((Fraction(0), metre),))

    def outer_line(self, top: bool) -> Bools:
        """Marks the highest (or lowest) note of each onset, unless a held one covers it."""
        heights = self.notes["pitch"] * (1 if top else -1)
        onsets = self.notes["onset"].copy()
        return _uncovered(
            np.lexsort((-heights, onsets)), onsets, onsets + self.notes["length"], heights
        )

    def places(self, onsets: Floats) -> Floats:
        """Quarters since the downbeat."""
        starts = np.array([float(start) for start, _ in self.metres])
        change = np.maximum(np.searchsorted(starts, onsets + 1e-6) - 1, 0)
        bars = np.array([float(metre.bar) for _, metre in self.metres])[change]
        return np.asarray((onsets - starts[change] + 1e-6) % bars - 1e-6)

    def strengths(self, onsets: Floats) -> Floats:
        """1 on a downbeat, 0.7 in the middle of four beats, 0.5 on another beat, else 0."""
        change = np.maximum(
            np.searchsorted([float(s) for s, _ in self.metres], onsets + 1e-6) - 1, 0
        )
        beats = np.array([float(metre.beats[0]) for _, metre in self.metres])[change]
        in_four = np.array([len(metre.beats) == 4 for _, metre in self.metres])[change]
        count = self.places(onsets) / beats
        on_beat = np.abs(count - count.round()) < 1e-4
        return np.asarray(
            on_beat * (0.5 + 0.5 * (count < 0.5) + 0.2 * (in_four & (count.round() == 2)))
        )


@kernel
def _uncovered(order: Ints, onsets: Floats, ends: Floats, heights: Ints) -> Bools:
    chosen = np.zeros(len(order), np.bool_)
    height, end, struck = 0, -np.inf, -np.inf
    for note in order:
        if onsets[note] > struck + 1e-6 and (onsets[note] >= end - 1e-6 or heights[note] >= height):
            chosen[note], height, end = True, heights[note], ends[note]
        struck = onsets[note]
    return chosen


def cut_passages(piece: WrittenPiece, melody_style: str = "song") -> list[Passage]:
    """A piece's melody and, if it has several staves, its textures as a pianist would play them."""
    staves = sorted({note.staff for note in piece.notes})
    keyboard = (list(piece.keyboard) or staves) if len(staves) > 1 else []
    passages = []
    for whole in regular_stretches(piece):
        if staves[0] not in keyboard:
            voice = whole.keep(whole.notes["staff"] == staves[0])
            passages.append(voice.as_line(Texture.SONG, melody_style))
        if keyboard:
            hands = whole.with_notes(whole.notes[np.isin(whole.notes["staff"], keyboard)])
            right = whole.keep(whole.notes["staff"] == keyboard[0])
            highest = right.keep(np.diff(right.notes["onset"], append=np.inf) > 0)
            passages += [hands, hands.as_line(Texture.LINE, "line")]
            passages.append(replace(highest, texture=Texture.LINE, style=STYLES.index("line")))
        if keyboard and staves[0] not in keyboard:
            passages.append(whole.with_notes(whole.notes))
    return [passage for passage in passages if len(passage.notes) >= _FEWEST_NOTES]


def regular_stretches(piece: WrittenPiece) -> Iterator[Passage]:
    """Each run of full bars, under its own signature or the one of SIGNATURES that it comes to."""
    whole = Passage.whole(piece)

    def full_metre(bar: WrittenBar) -> Metre | None:
        return bar.metre if bar.length == bar.metre.bar else None

    for written, group in groupby(piece.bars, key=full_metre):
        if written is None:
            continue
        metre, scale = (written, Fraction(1)) if written in SIGNATURES else Counted.of(written)
        bars = list(group)
        start, stop = float(bars[0].start), float(bars[-1].start + bars[-1].length)
        first, last = np.searchsorted(whole.notes["onset"], [start - 1e-6, stop - 1e-6])
        if metre in SIGNATURES and last - first >= _FEWEST_NOTES:
            yield whole.keep(slice(first, last)).rewritten(metre, float(scale), -start)
