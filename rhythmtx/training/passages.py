"""Cuts training scores into passages: one texture, in full bars of one known metre."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.metre import Metre
from rhythmtx.core.written import WrittenBar, WrittenPiece
from rhythmtx.tracking.grid import METRES, QUARTER, STYLES, SUNG_STYLES

_FEWEST_NOTES = 8
# Metres that are another one in longer or shorter notes: (the known metre, its scale).
_RESCALED = {
    Metre(4, 8): (Metre(2, 4), 1.0),
    Metre(3, 2): (Metre(3, 4), 0.5),
    Metre(4, 2): (Metre(4, 4), 0.5),
    Metre(6, 4): (Metre(6, 8), 0.5),
    Metre(9, 4): (Metre(9, 8), 0.5),
    Metre(6, 16): (Metre(6, 8), 2.0),
    Metre(9, 16): (Metre(9, 8), 2.0),
    Metre(12, 16): (Metre(12, 8), 2.0),
}


@dataclass(frozen=True, eq=False)
class Passage:
    """Notes in order of onset and then pitch. Every array has shape (notes,)."""

    ticks: Floats  # from a downbeat; not whole inside quintuplets and the like
    lengths: Floats  # ticks
    pitches: Ints
    staves: Ints
    metre: int  # index into METRES
    style: int  # index into STYLES
    tempo: float | None  # quarters a minute

    @property
    def sung(self) -> bool:
        return self.style < SUNG_STYLES

    def keep(self, notes: Bools | Ints, style: str | None = None) -> Passage:
        return replace(
            self,
            ticks=self.ticks[notes],
            lengths=self.lengths[notes],
            pitches=self.pitches[notes],
            staves=self.staves[notes],
            style=self.style if style is None else STYLES.index(style),
        )

    def outer_line(self, top: bool) -> Bools:
        """Marks the highest (or lowest) note of each onset, unless a held one covers it."""
        heights = self.pitches if top else -self.pitches
        chosen = np.zeros(len(heights), dtype=np.bool_)
        height, end, struck = 0, -np.inf, -np.inf
        for index in np.lexsort((-heights, self.ticks)):
            tick = self.ticks[index]
            if tick > struck and (tick >= end - 1e-6 or heights[index] >= height):
                chosen[index], height, end = True, heights[index], tick + self.lengths[index]
            struck = tick
        return chosen


def cut_passages(piece: WrittenPiece, melody_style: str = "song") -> list[Passage]:
    """A piece's melody and, if it has a keyboard (its last two staves), that part's textures."""
    staves = sorted({note.staff for note in piece.notes})
    passages = []
    for whole in _regular_stretches(piece):
        if len(staves) != 2:
            voice = whole.keep(whole.staves == staves[0])
            passages.append(voice.keep(voice.outer_line(top=True), melody_style))
        if len(staves) >= 2:
            keyboard = whole.keep(whole.staves >= staves[-2])
            passages += [keyboard, keyboard.keep(keyboard.outer_line(top=True), "line")]
            right = whole.keep(whole.staves == staves[-2])
            passages.append(right.keep(np.diff(right.ticks, append=np.inf) > 0, "line"))
        if len(staves) > 2:
            passages.append(whole)
    return [passage for passage in passages if len(passage.ticks) >= _FEWEST_NOTES]


def _regular_stretches(piece: WrittenPiece) -> Iterator[Passage]:
    onsets = np.array([float(note.onset) for note in piece.notes])
    lengths = np.array([float(note.length) for note in piece.notes])
    pitches = np.array([note.pitch for note in piece.notes])
    staves = np.array([note.staff for note in piece.notes])

    def full_metre(bar: WrittenBar) -> Metre | None:
        return bar.metre if bar.length == bar.metre.bar else None

    for written, group in groupby(piece.bars, key=full_metre):
        metre, scale = _RESCALED.get(written, (written, 1.0)) if written else (None, 1.0)
        if metre not in METRES:
            continue
        bars = list(group)
        start, stop = bars[0].start, bars[-1].start + bars[-1].length - Fraction(1, 1000)
        inside = (onsets >= float(start)) & (onsets < float(stop))
        yield Passage(
            np.round((onsets[inside] - float(start)) * scale * QUARTER, 4),
            lengths[inside] * scale * QUARTER,
            pitches[inside],
            staves[inside],
            METRES.index(metre),
            STYLES.index("piano"),
            piece.tempo and piece.tempo * scale,
        )
