"""The passages that the default model learns from, and how often each kind is drawn."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rhythmtx.core.written import WrittenPiece
from rhythmtx.readers.paper_files import read_rhythms
from rhythmtx.tracking.states import STYLES
from rhythmtx.training.corpora import CORPORA, is_held_out, read_corpus
from rhythmtx.training.passages import Passage, Texture, cut_passages, regular_stretches

Repertoire = dict[tuple[str, Texture], list[Passage]]
"""By corpus and texture."""

_POP_MELODY, _POP_PIANO = 0, 2  # staves


def read_repertoire(corpora: Path, cache: Path, held_out: bool = False) -> Repertoire:
    """From the folder that `make data` fills. With `held_out`, the pieces that training omits."""
    repertoire: Repertoire = {}
    for corpus in (*CORPORA, "paper"):
        if corpus == "paper":
            pieces = [] if held_out else read_rhythms(corpora / "paper/data/Pop_train_rhythm.txt")
        else:
            pieces = read_corpus(corpora / "scores", corpus, cache)
            pieces = [piece for piece in pieces if is_held_out(piece) == held_out]
        for piece in pieces:
            for passage in _passages(corpus, piece):
                repertoire.setdefault((corpus, passage.texture), []).append(passage)
    return repertoire


def _passages(corpus: str, piece: WrittenPiece) -> Iterator[Passage]:
    pop = STYLES.index("pop")
    if corpus == "groove":
        for whole in regular_stretches(piece):
            yield replace(whole, texture=Texture.DRUMS, style=pop)
    elif corpus == "pop909":
        for whole in regular_stretches(piece):
            staves = whole.notes["staff"]
            if _is_out_of_step(whole.keep(staves == _POP_PIANO)):
                continue
            if (staves == _POP_MELODY).any():
                yield whole.keep(staves == _POP_MELODY).as_line(Texture.SONG, "pop")
            for played in (staves == _POP_PIANO, staves >= 0):
                if played.any():
                    texture = whole.with_notes(whole.notes[played])
                    yield replace(texture, texture=Texture.POP_PIANO, style=pop)
    else:
        yield from cut_passages(piece, {"openewld": "sheet", "paper": "pop"}.get(corpus, "song"))


def _is_out_of_step(piano: Passage) -> bool:
    """POP909's bar lines were found by a program. Where the bass is on weak beats, it failed."""
    notes = piano.notes[piano.notes["onset"] % 1 == 0]
    if not len(notes):
        return False
    bass = notes[notes["pitch"] <= np.quantile(notes["pitch"], 0.2)]
    weak = piano.strengths(bass["onset"]) < 0.6
    return bool(np.average(weak, weights=bass["length"].clip(0.1, 2)) > 0.5)
