"""From a written piece to the onsets that a Markov model can count."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.errors import SettingError
from rhythmtx.core.metre import Metre
from rhythmtx.core.written import WrittenPiece
from rhythmtx.markov.grid import TatumGrid

PREPROCESSINGS = ("general", "paper")

# The paper's own files are already cut into half bars.
_PAPER_METRES = (Metre(4, 4), Metre(2, 4))


class Lines(NamedTuple):
    """A piece's melody, broken where its bars do not fit the model's."""

    runs: list[Ints]  # at least two ascending ticks each; multiples of the bar are downbeats
    left_out: Counter[str]  # notes, by cause


def check_preprocessing(name: str) -> None:
    if name not in PREPROCESSINGS:
        raise SettingError(f"preprocess must be {' or '.join(PREPROCESSINGS)}, not {name!r}")


def melody_lines(piece: WrittenPiece, grid: TatumGrid, preprocessing: str) -> Lines:
    """The top line on the grid, without its empty bars.

    The paper keeps only 4/4, and adds an onset on the downbeat wherever a value would outlast a
    bar. Otherwise such a value counts as what is left over after whole bars.
    """
    melody = piece.melody()
    left_out = Counter(piece.left_out)
    left_out["under the top line"] += len(piece.notes) - len(melody)
    onsets = np.array([float(note.onset) for note in melody])
    runs = []
    for start, stop, fault in _stretches(piece, grid, preprocessing):
        exact = onsets[(onsets >= float(start)) & (onsets < float(stop))] - float(start)
        exact *= grid.resolution
        if fault:
            left_out[fault] += len(exact)
            continue
        ticks = np.round(exact[np.abs(exact - np.round(exact)) < 1e-6]).astype(np.int64)
        left_out["off the grid"] += len(exact) - len(ticks)
        if len(ticks) < 2:
            left_out["alone between changes of metre"] += len(ticks)
            continue
        ticks = _without_empty_bars(ticks, grid.bar)
        runs.append(_with_downbeats(ticks, grid.bar) if preprocessing == "paper" else ticks)
    return Lines(runs, +left_out)


def _stretches(
    piece: WrittenPiece, grid: TatumGrid, preprocessing: str
) -> Iterator[tuple[Fraction, Fraction, str]]:
    """Start and stop of each stretch of like bars, and why it cannot be used, if so."""
    shapes = [(bar.metre, bar.length) for bar in piece.bars]
    shapes[-1] = (shapes[-1][0], max(shapes[-1][1], shapes[-1][0].bar))  # it may end early
    start = piece.bars[0].start
    for (metre, length), alike in groupby(shapes):
        stop = start + length * len(list(alike))
        shorter, longer = sorted((length, grid.bar_quarters))
        fault = ""
        if length != metre.bar:
            fault = "in a bar of irregular length"
        elif preprocessing == "paper" and metre not in _PAPER_METRES:
            fault = f"in {metre}, and the paper keeps only 4/4"
        elif longer % shorter:
            fault = f"in {metre}, which does not fit a bar of {grid.bar_quarters} quarters"
        yield start, stop, fault
        start = stop


def _without_empty_bars(ticks: Ints, bar: int) -> Ints:
    _, numbers = np.unique(ticks // bar, return_inverse=True)
    return np.asarray(numbers * bar + ticks % bar)


def _with_downbeats(ticks: Ints, bar: int) -> Ints:
    return np.union1d(ticks, ticks[1:][np.diff(ticks) > bar] // bar * bar)
