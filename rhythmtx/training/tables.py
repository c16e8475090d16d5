"""Reads the corpora that come as gzipped tables."""

import csv
import gzip
import zlib
from fractions import Fraction
from functools import cache
from pathlib import Path

from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import Metre
from rhythmtx.core.written import WrittenBar, WrittenNote, WrittenPiece


def read_table(path: Path) -> dict[str, tuple[str, ...]]:
    """By column."""
    try:
        with gzip.open(path, "rt", encoding="utf-8", newline="") as file:
            names, *rows = csv.reader(file, delimiter="\t" if ".tsv" in path.suffixes else ",")
        return dict(zip(names, zip(*rows, strict=True), strict=True))
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InputError(path, f"not a gzipped table with rows: {error}") from error


def read_note_list(path: Path) -> WrittenPiece:
    """A piece of Mutopia, as `data/mutopia.py` lists it."""
    table, fraction = read_table(path), cache(Fraction)
    onsets, lengths, places = ([*map(fraction, table[n])] for n in ("onset", "length", "place"))
    metres = list(map(cache(Metre.parse), table["metre"]))
    starts = {at - place: metre for at, place, metre in zip(onsets, places, metres, strict=True)}
    lines = sorted(starts)
    bars = []
    for start, stop in zip(lines, [*lines[1:], lines[-1] + starts[lines[-1]].bar], strict=True):
        metre = starts[start]
        while start < stop:  # a bar in which no note starts has the metre of the one before
            bars.append(WrittenBar(start - lines[0], min(metre.bar, stop - start), metre))
            start += metre.bar
    notes = [
        WrittenNote(onset - lines[0], length, int(pitch), int(staff) - 1)
        for onset, length, pitch, staff in zip(
            onsets, lengths, table["pitch"], table["staff"], strict=True
        )
    ]
    notes.sort(key=lambda note: (note.onset, note.pitch))
    return WrittenPiece(str(path), tuple(notes), tuple(bars))
