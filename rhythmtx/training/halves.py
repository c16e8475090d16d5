"""Splits the annotated takes into a half that fitting may see and a half for reporting.

A piece is on the same side in every set, and so are two pieces that a medley joins.
"""

import csv
import re
from functools import cache
from pathlib import Path
from typing import Literal

Half = Literal["fitting", "reporting"]
HALVES: tuple[Half, ...] = ("fitting", "reporting")

_TAKES = ("*/*.mid", "*/*.ogg")
_MEDLEYS = "medley-free"
_MEDLEYS_SOURCES = ("concert-free", "piano-free", "song-free", "keys-free")
# What follows a piece's name: a pianist's number, an instrument, a recording's id or a second solo.
_VARIANT = {
    "audio": r"-[a-z]+$",
    "chamber": r"-\d+$",
    "jazz": r"-\d$",
}
_PIANIST = r"(?<=\w)-p\d\d$"
_RUN, _SHARED_RUNS = 12, 20  # two pieces may share a scale of twelve notes, but not twenty such


def takes_in(folder: Path, half: Half) -> list[Path]:
    """One set's takes on one side. `folder` stands beside the other sets."""
    sides = _sides(folder.resolve().parent)
    found = (take for pattern in _TAKES for take in folder.glob(pattern.removeprefix("*/")))
    return sorted(take for take in found if sides[piece_of(take)] == half)


def piece_of(take: Path) -> str:
    return re.sub(_VARIANT.get(take.parent.name.partition("-")[0], _PIANIST), "", take.stem)


@cache
def _sides(sets: Path) -> dict[str, Half]:
    """Alternating by name puts about half of every source and composer on each side."""
    groups = {piece_of(t): {piece_of(t)} for pattern in _TAKES for t in sets.glob(pattern)}
    sources = [
        (piece_of(take), _runs(take))
        for name in _MEDLEYS_SOURCES
        for take in (sets / name).glob("*.mid")
    ]
    for medley in (sets / _MEDLEYS).glob("*.mid"):
        runs = _runs(medley)
        parts = [piece for piece, own in sources if len(runs & own) >= _SHARED_RUNS]
        joined = groups[piece_of(medley)].union(*(groups[piece] for piece in parts))
        groups |= dict.fromkeys(joined, joined)
    # Those with medleys come first, so that they too are shared out evenly.
    ordered = sorted({(len(group) == 1, *sorted(group)) for group in groups.values()})
    return {
        str(piece): HALVES[number % 2]
        for number, (_, *pieces) in enumerate(ordered)
        for piece in pieces
    }


def _runs(take: Path) -> set[tuple[str, ...]]:
    with take.with_suffix(".tsv").open(encoding="utf-8") as file:
        pitches = [row["pitch"] for row in csv.DictReader(file, delimiter="\t")]
    return {tuple(pitches[at : at + _RUN]) for at in range(len(pitches) - _RUN)}
