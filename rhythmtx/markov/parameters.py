"""Trained parameters: counts of symbol sequences, and the smoothed tables made from them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.files.model_file import Section, read_model_file
from rhythmtx.markov.grid import TatumGrid
from rhythmtx.markov.registry import MODELS, Model

SECTION = "markov"
SHIPPED = Path(__file__).parents[1] / "priors" / "paper.npz"

SMOOTHING = 0.1
"""Added to every cell."""

PATTERN_UNIGRAM_SHARE = 0.8
"""Of each row of PatMM1, which has more cells than any corpus has bars."""

DAMPING = 2.0
"""The most that one piece adds to a row of damped counts.

A piece repeats itself, so its hundredth use of a figure says little about other pieces.
"""


class Tally(NamedTuple):
    """Names a table that counts symbols after `order` others. Its axes are theirs, in order."""

    family: str
    order: int
    kind: str = "all"  # or "opening", for a piece's first symbols alone; or "damped"

    def __str__(self) -> str:
        return f"{self.family}{self.order}-{self.kind}"


@dataclass(frozen=True, eq=False)
class Parameters:
    grid: TatumGrid
    counts: dict[Tally, Floats]
    source: str = "the trained parameters"

    def serves(self, model: Model) -> bool:
        return not self.grid.obstacle(model) and self.counts.keys() >= _tallies(model)

    def require(self, model: Model) -> None:
        self.grid.check(model)
        if not self.serves(model):
            raise InputError(self.source, f"holds no parameters for {model.name}; train it again")

    def table(self, tally: Tally) -> Floats:
        """The probability of a symbol, on the last axis, after the others."""
        table = normalised(self.counts[tally] + SMOOTHING)
        if tally == Tally("Pat", 1):
            unigram = self.table(Tally("Pat", 0))
            return PATTERN_UNIGRAM_SHARE * unigram + (1 - PATTERN_UNIGRAM_SHARE) * table
        return table

    def section(self) -> Section:
        tables = {str(tally): counts for tally, counts in self.counts.items()}
        return {"grid": np.array([self.grid.resolution, self.grid.bar]), **tables}


def path_tallies(model: Model) -> list[Tally]:
    """The table of each of a piece's first symbols, and last that of all the others."""
    openings = [Tally(model.family, order, "opening") for order in range(model.order)]
    if model.hierarchical:  # too few pieces open in each way to count three positions
        return [*openings[:2], Tally(model.family, 2, "damped"), Tally(model.family, 3, "damped")]
    return [*openings, Tally(model.family, model.order)]


def normalised(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def count_parameters(
    pieces: Sequence[Ints], grid: TatumGrid, models: Iterable[Model]
) -> Parameters:
    """What the models need, from each piece's ascending onsets in ticks."""
    counts = {}
    for tally in sorted({tally for model in models for tally in _tallies(model)}):
        alphabet = grid.alphabet(tally.family)
        counts[tally] = np.zeros((alphabet,) * (tally.order + 1))
        for ticks in pieces:
            symbols = grid.symbols(tally.family, ticks)
            if tally.kind == "opening":
                symbols = symbols[: tally.order + 1]
            cells = sequence_cells(symbols, tally.order, alphabet)
            weights = np.ones(len(cells))
            if tally.kind == "damped":
                uses = np.bincount(cells // alphabet)[cells // alphabet]
                weights = DAMPING / (uses + DAMPING)
            np.add.at(counts[tally].reshape(-1), cells, weights)
    return Parameters(grid, counts)


def sequence_cells(symbols: Ints, order: int, alphabet: int) -> Ints:
    """The flat index of each `order + 1` successive symbols, in a table with an axis for each."""
    if len(symbols) <= order:
        return symbols[:0]
    return np.asarray(
        sliding_window_view(symbols, order + 1) @ alphabet ** np.arange(order, -1, -1)
    )


def load_parameters(path: Path | None = None) -> Parameters:
    """From a model file, or else those shipped, which come from the paper's training set."""
    return _shipped() if path is None else _read(path)


@cache
def _shipped() -> Parameters:
    return _read(SHIPPED)


def _read(path: Path) -> Parameters:
    section = read_model_file(path).get(SECTION)
    if section is None:
        raise InputError(path, "holds no parameters for the Markov models; name one to `train`")
    known = {str(tally): tally for model in MODELS.values() for tally in _tallies(model)}
    try:
        sizes = section.pop("grid", None)
        if sizes is None or sizes.shape != (2,) or sizes.dtype.kind != "i":
            raise ValueError("it names no grid")
        grid = TatumGrid(*sizes.tolist())
        for name, table in section.items():
            if name not in known:
                raise ValueError(f"no model has a table {name!r}")
            if table.shape != (grid.alphabet(known[name].family),) * (known[name].order + 1):
                raise ValueError(f"table {name} has the wrong shape, {table.shape}")
            if table.dtype != np.float64 or table.min() < 0 or table.max() > 1e15:
                raise ValueError(f"table {name} holds something other than counts")
    except (ValueError, SettingError) as error:
        raise InputError(path, f"damaged model file: {error}") from error
    return Parameters(grid, {known[name]: table for name, table in section.items()}, str(path))


def _tallies(model: Model) -> set[Tally]:
    """The lower orders are included, so that a model's parameters serve those below it."""
    tallies = {Tally(model.family, order) for order in range(min(model.order, 2) + 1)}
    if model.hierarchical:
        tallies |= {Tally(model.family, 1, "damped"), Tally("Note", 0)}
    return tallies | set(path_tallies(model))
