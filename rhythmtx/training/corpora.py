"""The training corpora as written pieces, read once and then kept as arrays."""

import gc
import json
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import Metre
from rhythmtx.core.written import Direction, WrittenBar, WrittenNote, WrittenPiece
from rhythmtx.files.atomic import replacing
from rhythmtx.readers.score_midi import read_clicked_take, read_pop909_song
from rhythmtx.readers.scores import read_score
from rhythmtx.training.tables import read_note_list

CACHE_VERSION = 1  # raise it when a reader's results change
HELD_OUT_ONE_IN = 20

_READERS: dict[str, tuple[str, Callable[[Path], list[WrittenPiece]]]] = {
    "lieder": ("*.mxl", read_score),
    "openewld": ("*.mxl", read_score),
    "pop909": ("*.mid", lambda path: [read_pop909_song(path)]),
    "chopin": ("*.krn", read_score),
    "polish": ("*.krn", read_score),
    "quartets": ("*.mxl", read_score),
    "groove": ("*.mid", lambda path: [read_clicked_take(path)]),
    "mutopia": ("*.tsv.gz", lambda path: [read_note_list(path)]),
    "hymnal": ("*.abc", read_score),
    "ryans": ("*.abc", read_score),
}
CORPORA = tuple(_READERS)

# A piece's tables, and how the values in their columns come back from text.
_TABLES: dict[str, Any] = {"notes": WrittenNote, "bars": WrittenBar, "directions": Direction}
_FROM_TEXT: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("onset", "start", "length"), Fraction),
    "metre": Metre.parse,
    "marks": lambda text: frozenset(text.split()),
}


def read_corpus(corpora: Path, name: str, cache: Path) -> list[WrittenPiece]:
    """The pieces under `corpora / name`, named by their paths from `corpora`, in order.

    They are kept in the folder `cache` until the files change. A file that cannot be read is left
    out, and `refused_files` says why.
    """
    pattern, read = _READERS[name]
    paths = sorted((corpora / name).rglob(pattern))
    if not paths:
        raise InputError(corpora / name, f"holds no {pattern} files; `make data` fetches them")
    listing = [(path.relative_to(corpora).as_posix(), path.stat().st_size) for path in paths]
    stamp = [CACHE_VERSION, zlib.crc32(json.dumps(listing).encode())]
    stored = cache / f"{name}.npz"
    with _without_garbage_collection():
        with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            return _load(stored, stamp)
        pieces, refused = [], {}
        for path, (short, _) in zip(paths, listing, strict=True):
            try:
                pieces += [replace(p, name=p.name.replace(str(path), short)) for p in read(path)]
            except InputError as error:
                refused[short] = error.cause
        _store(stored, stamp, pieces, refused)
    return pieces


def refused_files(name: str, cache: Path) -> dict[str, str]:
    """The files that `read_corpus` left out, each with the cause."""
    with np.load(cache / f"{name}.npz") as arrays:
        return dict(json.loads(arrays["header"].tobytes())["refused"])


def is_held_out(piece: WrittenPiece) -> bool:
    """About one piece in twenty.

    The opening intervals of its melody decide, so another edition or key falls on the same side.
    """
    pitches = [note.pitch for note in replace(piece, notes=piece.notes[:2000]).melody()]
    # Drum takes open alike, so they go by all of their notes.
    if all(note.fifths is None for note in piece.notes[:100]):
        pitches = [note.pitch for note in piece.notes]
    else:
        pitches = pitches[:17]
    intervals = bytes(abs(second - first) for first, second in pairwise(pitches))
    return zlib.crc32(intervals) % HELD_OUT_ONE_IN == 0


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The collector would walk millions of notes again and again, and none is in a cycle."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _store(
    path: Path, stamp: list[int], pieces: list[WrittenPiece], refused: dict[str, str]
) -> None:
    """Each column becomes an array of indices into its distinct values, which the header lists."""
    arrays: dict[str, Any] = {}
    values = {}
    for table, record in _TABLES.items():
        rows = [row for piece in pieces for row in getattr(piece, table)]
        for index, column in enumerate(record._fields):
            cells = [row[index] for row in rows]
            if column in _FROM_TEXT:
                cells = [" ".join(sorted(c)) if column == "marks" else str(c) for c in cells]
            distinct = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
            arrays[f"{table}.{column}"] = np.array([distinct[cell] for cell in cells], np.int32)
            values[f"{table}.{column}"] = list(distinct)
    about = [
        [one.name, one.tempo, one.left_out, one.keyboard, [len(getattr(one, t)) for t in _TABLES]]
        for one in pieces
    ]
    header = json.dumps({"stamp": stamp, "pieces": about, "values": values, "refused": refused})
    with replacing(path) as file:
        np.savez_compressed(file, header=np.frombuffer(header.encode(), np.uint8), **arrays)


def _load(path: Path, stamp: list[int]) -> list[WrittenPiece]:
    with path.open("rb") as file, np.load(file) as arrays:
        header = json.loads(arrays["header"].tobytes())
        if header["stamp"] != stamp:
            raise ValueError("the cache is out of date")
        rows = []
        for table, record in _TABLES.items():
            columns = []
            for column in record._fields:
                values = header["values"][f"{table}.{column}"]
                if column in _FROM_TEXT:
                    values = list(map(_FROM_TEXT[column], values))
                columns.append(np.fromiter(values, dtype=object)[arrays[f"{table}.{column}"]])
            rows.append(map(record._make, zip(*columns, strict=True)))
    pieces = []
    for name, tempo, left_out, keyboard, sizes in header["pieces"]:
        notes, bars, directions = (tuple(islice(*pair)) for pair in zip(rows, sizes, strict=True))
        pieces.append(WrittenPiece(name, notes, bars, tempo, left_out, directions, tuple(keyboard)))
    return pieces
