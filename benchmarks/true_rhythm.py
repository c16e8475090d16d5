"""Grades notation alone, by giving it the written rhythm of each take's written notes.

python benchmarks/true_rhythm.py SHARED_FOLDER
"""

import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Reading, Rhythm
from rhythmtx.core.settings import Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.notation import notate
from rhythmtx.readers.performances import read_performance
from rhythmtx.training.graded import read_answers
from rhythmtx.training.halves import takes_in

SETS = ("concert-free", "everyday-free", "piano-click", "melody-click")
FIGURES = ("length", "staff", "spelling")
_TICKS = 6720  # a quarter


class Written(NamedTuple):
    """For each note; -1 or nothing where the set does not say. Times are in ticks."""

    lengths: Ints
    places: Ints
    staves: Ints
    letters: list[str]


def read_graded_take(take: Path) -> tuple[Performance, Rhythm, Written]:
    """The notes that the score has, in its order, from a take and the table beside it."""
    performance = read_performance(take, Settings())
    pairs = [pair for pair in enumerate(read_answers(take, performance)) if pair[1]["onset"]]
    pairs.sort(key=lambda pair: (Fraction(pair[1]["onset"]), pair[0]))
    performance, rows = performance.keep(np.array([at for at, _ in pairs])), [r for _, r in pairs]

    def ticks(column: str) -> Ints:
        return np.array([round(_TICKS * Fraction(r[column])) if r[column] else -1 for r in rows])

    starts, places = ticks("onset"), ticks("place")
    starts += places[0] - starts[0]
    metres = [(Fraction(0), Metre.parse(rows[0]["metre"]))]
    for eighths, row in zip(np.round(8 * (starts - places) / _TICKS).tolist(), rows, strict=True):
        downbeat, metre, (since, last) = (
            Fraction(eighths) / 8,
            Metre.parse(row["metre"]),
            metres[-1],
        )
        if downbeat > since and (metre != last or (downbeat - since) % last.bar):
            metres.append((downbeat, metre))
    positions, at = np.unique(starts, return_inverse=True)
    seconds = np.maximum.accumulate(np.bincount(at, performance.onsets) / np.bincount(at))
    beat = TempoMap(positions / _TICKS, seconds + 1e-4 * np.arange(len(seconds)))
    reading = Reading(False, 100, metres[0][1], Fraction(0))
    rhythm = Rhythm(starts, _TICKS, tuple(metres), beat, np.ones(len(starts)), reading)
    staves = np.array([int(row.get("staff") or 0) - 1 for row in rows])
    letters = [row.get("name") or "" for row in rows]
    return performance, rhythm, Written(ticks("length"), places, staves, letters)


def grade(folder: Path) -> dict[str, float]:
    """Percent wrong."""
    wrong: Counter[str] = Counter()
    known: Counter[str] = Counter()
    for take in takes_in(folder, "reporting"):
        performance, rhythm, written = read_graded_take(take)
        score = notate(performance, rhythm, Settings())
        events = (e for part in score.parts for bar in part.voices for v in bar for e in v.events)
        letters = {head.note: head.spelling.step for event in events for head in event.heads}
        for at, note in enumerate(score.notes):
            for figure, ours, theirs in (
                ("length", score.quarters(note.length) * _TICKS, written.lengths[at]),
                ("staff", note.staff, written.staves[at]),
                ("spelling", letters[at], written.letters[at] or -1),
            ):
                if theirs != -1:
                    known[figure] += 1
                    wrong[figure] += bool(ours != theirs)
    return {figure: round(100 * wrong[figure] / count, 1) for figure, count in known.items()}


def main(shared: Path) -> None:
    print("## Notation alone\n")
    print(
        "Notation is given each take's written notes at their written positions. The table has the "
        "percentage of notes that it gets wrong. A wrong position also makes a wrong length, so "
        "the figures from MIDI to page are higher.\n"
    )
    print("| Set | Length | Staff | Spelling |\n|---|---|---|---|")
    for name in SETS:
        wrong = grade(shared / "takes" / name)
        print(f"| {name} | {' | '.join(str(wrong.get(figure, '')) for figure in FIGURES)} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
