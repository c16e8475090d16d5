"""The passages that the default model learns from."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rhythmtx.core.written import WrittenPiece
from rhythmtx.readers.paper_files import read_rhythms
from rhythmtx.tracking.states import STYLES
from rhythmtx.training.bands import KEYS, LEAD
from rhythmtx.training.corpora import CORPORA, is_held_out, read_corpus
from rhythmtx.training.passages import Passage, Texture, cut_passages, regular_stretches
from rhythmtx.training.pop_bars import rebarred_stretches

Repertoire = dict[tuple[str, Texture], list[Passage]]
"""By collection and texture. A collection is a corpus, or "hymns", "guitar" or "keyboard"."""

_MUTOPIA = {"hymn": "hymns", "guitar": "guitar"}  # by the opening of a file's name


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
            collection = _collection(corpus, piece)
            for passage in _passages(collection, piece, corpora / "scores"):
                repertoire.setdefault((collection, passage.texture), []).append(passage)
    return repertoire


def _collection(corpus: str, piece: WrittenPiece) -> str:
    if corpus == "mutopia":
        return _MUTOPIA.get(Path(piece.name).name.partition("-")[0], "keyboard")
    return "hymns" if corpus == "hymnal" else corpus


def _passages(collection: str, piece: WrittenPiece, scores: Path) -> Iterator[Passage]:
    pop = STYLES.index("pop")
    if collection == "groove":
        for whole in regular_stretches(piece):
            yield replace(whole, texture=Texture.DRUMS, style=pop)
    elif collection == "pop909":
        for whole in rebarred_stretches(piece, scores / "pop909-cl" / Path(piece.name).name):
            staves = whole.notes["staff"]
            if (staves == LEAD).any():
                yield whole.keep(staves == LEAD).as_line(Texture.SONG, "pop")
            for played in (staves == KEYS, staves >= 0):
                if played.any():
                    texture = whole.with_notes(whole.notes[played])
                    yield replace(texture, texture=Texture.POP_PIANO, style=pop)
    elif collection == "guitar":
        for whole in regular_stretches(piece):
            yield replace(whole.with_notes(whole.notes), texture=Texture.GUITAR)
    elif collection == "hymns":
        yield from regular_stretches(piece)  # with its unisons, so that each voice is whole
    elif collection == "ryans":
        yield from (whole.as_line(Texture.LINE, "line") for whole in regular_stretches(piece))
    else:
        style = {"openewld": "sheet", "paper": "pop"}.get(collection, "song")
        yield from cut_passages(piece, style)
