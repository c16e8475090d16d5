"""Pairs the notes of a performance with those of its score."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.core.written import WrittenPiece
from rhythmtx.readers.written_positions import WrittenPosition

SAME_NOTE_SECONDS = 0.03  # between a table's time and the file's
CHORD_GAPS = (0.03, 0.05, 0.1)  # seconds within a chord; the one that pairs most notes is used
STRAY_SECONDS = 0.25  # how far from its expected time a note out of order is looked for
MAX_COMPARISONS = 200_000_000


class Pairs(NamedTuple):
    """In the score's order: by onset, then pitch."""

    played: Ints  # (pairs,) indices into the performance
    written: Floats  # (pairs,) quarters


def pair_with_table(performance: Performance, rows: Sequence[WrittenPosition]) -> Pairs:
    """Each row takes the unpaired note of its pitch that is nearest to its time."""
    seconds, pitches, onsets = np.array(rows, dtype=np.float64).reshape(-1, 3).T
    played = np.full(len(rows), -1)
    _pair_nearest(performance, played, pitches.astype(np.int64), seconds, SAME_NOTE_SECONDS)
    order = np.lexsort((pitches, onsets))
    return _checked(performance, played[order], onsets[order])


def pair_with_score(performance: Performance, piece: WrittenPiece) -> Pairs:
    """By the longest common run of pitches; then notes played out of order, by time.

    The score is taken whole or as its top line, whichever is nearer the performance in size.
    """
    readings = [
        sorted({(n.onset, n.pitch) for n in notes}) for notes in (piece.notes, piece.melody())
    ]
    notes = min(readings, key=lambda reading: abs(len(reading) - len(performance)))
    onsets = np.array([float(onset) for onset, _ in notes])
    pitches = np.array([pitch for _, pitch in notes])

    if len(pitches) * len(performance) > MAX_COMPARISONS:
        raise InputError(performance.source, "too long to align with a score; give a .tsv table")
    alignments = []
    for gap in CHORD_GAPS:
        chords = np.cumsum(np.diff(performance.onsets, prepend=0) > gap)
        order = np.lexsort((performance.pitches, chords))
        matches = _common_subsequence(pitches, performance.pitches[order])
        alignments.append(np.where(matches >= 0, order[matches], -1))
    played = max(alignments, key=lambda alignment: int((alignment >= 0).sum()))
    if (paired := played >= 0).any():
        expected = np.interp(onsets, onsets[paired], performance.onsets[played[paired]])
        _pair_nearest(performance, played, pitches, expected, STRAY_SECONDS)
    return _checked(performance, played, onsets)


def _common_subsequence(written: Ints, played: Ints) -> Ints:
    """For each written pitch, the index of its played match or -1."""
    lengths = np.zeros((len(written) + 1, len(played) + 1), dtype=np.uint16)
    # From the end, so that where there is a choice the openings are matched.
    for row, pitch in enumerate(written[::-1]):
        extended = np.maximum(lengths[row, 1:], lengths[row, :-1] + (played[::-1] == pitch))
        lengths[row + 1, 1:] = np.maximum.accumulate(extended)
    matches = np.full(len(written), -1)
    row, column = len(written), len(played)
    while row and column:
        if written[-row] == played[-column]:
            matches[-row] = len(played) - column
            row, column = row - 1, column - 1
        elif lengths[row - 1, column] >= lengths[row, column - 1]:
            row -= 1
        else:
            column -= 1
    return matches


def _pair_nearest(
    performance: Performance, played: Ints, pitches: Ints, seconds: Floats, reach: float
) -> None:
    """Fill the gaps in `played` with unpaired notes of the right pitch and time."""
    free = np.ones(len(performance), dtype=bool)
    free[played[played >= 0]] = False
    for note in np.flatnonzero(played < 0):
        window = np.searchsorted(performance.onsets, (seconds[note] - reach, seconds[note] + reach))
        near = np.arange(*window)
        near = near[free[near] & (performance.pitches[near] == pitches[note])]
        if len(near):
            played[note] = near[np.abs(performance.onsets[near] - seconds[note]).argmin()]
            free[played[note]] = False


def _checked(performance: Performance, played: Ints, written: Floats) -> Pairs:
    paired = played >= 0
    if paired.sum() < len(performance) / 2:
        cause = f"only {paired.sum()} of its {len(performance)} notes are found in its score"
        raise InputError(performance.source, cause)
    return Pairs(played[paired], written[paired])
