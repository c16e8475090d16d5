"""The training scores as arrays, with their voices, spellings and signatures."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.written import WrittenPiece
from rhythmtx.notation.played import Played
from rhythmtx.notation.pulse import Pulse
from rhythmtx.tracking.states import RESOLUTION, nearest_slot
from rhythmtx.training.corpora import is_held_out, read_corpus
from rhythmtx.training.passages import Passage

UNKNOWN = -100  # a spelling or a signature
FEWEST_NOTES = 32
_CORPORA = ("chopin", "polish", "lieder", "quartets", "openewld", "pop909")


@dataclass(frozen=True, eq=False)
class Source:
    """A score as arrays. `voices` and `fifths` go by its notes' "source"."""

    passage: Passage
    voices: Ints
    fifths: Ints
    sharps: Ints  # the signature over each note
    keyboard: tuple[int, ...]

    @classmethod
    def of(cls, piece: WrittenPiece) -> Source:
        passage = Passage.whole(piece)
        voices = np.array([8 * note.staff + note.voice for note in piece.notes])
        fifths = np.array([UNKNOWN if note.fifths is None else note.fifths for note in piece.notes])
        starts = [float(bar.start) for bar in piece.bars]
        sharps = np.array([UNKNOWN if bar.sharps is None else bar.sharps for bar in piece.bars])
        bars = np.searchsorted(starts, passage.notes["onset"], side="right") - 1
        return cls(passage, voices, fifths, sharps[bars], piece.keyboard)


def read_sources(scores: Path, cache: Path, held_out: bool = False) -> dict[str, list[Source]]:
    """By corpus. With `held_out`, the pieces that training omits."""
    return {
        corpus: [
            Source.of(piece)
            for piece in read_corpus(scores, corpus, cache)
            if is_held_out(piece) == held_out and len(piece.notes) >= FEWEST_NOTES
        ]
        for corpus in _CORPORA
    }


def written_notes(source: Source, melody: bool = False) -> tuple[Played, Ints, Pulse]:
    """A score's ordered notes, unplayed, and their ends. Their `index` is into the source."""
    passage = source.passage
    written = passage.notes[passage.outer_line(top=True)] if melody else passage.notes
    starts = nearest_slot(written["onset"] * RESOLUTION)
    notes = replace(Played.unplayed(written["pitch"], starts), index=written["source"])
    order = np.lexsort((notes.pitch, starts))
    ends = nearest_slot((written["onset"] + written["length"]) * RESOLUTION)[order]
    return notes.keep(order), ends, Pulse.through(passage.metres, RESOLUTION, int(ends.max()))
