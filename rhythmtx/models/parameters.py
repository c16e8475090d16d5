"""Trained parameters: counts of symbol sequences, and the smoothed tables made from them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.arrays import Floats, Ints
from rhythmtx.errors import InputError, SettingError
from rhythmtx.formats.model_file import Section, read_model_file
from rhythmtx.models.grid import Grid
from rhythmtx.models.registry import FAMILIES, MODELS, Model

SECTION = "markov"
SHIPPED = Path(__file__).parents[1] / "priors" / "paper.npz"

SMOOTHING = 0.1
"""Added to every cell."""

PATTERN_UNIGRAM_SHARE = 0.8
"""Of each row of PatMM1, which has more cells than any corpus has bars."""


@dataclass(frozen=True, eq=False)
class Parameters:
    """`counts["Met2"]` counts positions after two others; `"Met2-opening"` those that open a piece.

    Each has one axis for each symbol, the earliest first.
    """

    grid: Grid
    counts: dict[str, Ints]
    source: str = "the trained parameters"

    def require(self, model: Model) -> None:
        self.grid.check(model)
        if not self.counts.keys() >= set(_count_names(model)):
            raise InputError(self.source, f"holds no parameters for {model.name}; train it again")

    def transitions(self, family: str, order: int) -> Floats:
        """The probability of a symbol, on the last axis, after `order` others."""
        table = normalised(self.counts[f"{family}{order}"] + SMOOTHING)
        if family == "Pat" and order:
            unigram = self.transitions(family, 0)
            return PATTERN_UNIGRAM_SHARE * unigram + (1 - PATTERN_UNIGRAM_SHARE) * table
        return table

    def tables(self, model: Model) -> list[Floats]:
        """The table of each of a piece's first symbols, and last that of all the others."""
        openings = [
            normalised(self.counts[f"{model.family}{order}-opening"] + SMOOTHING)
            for order in range(model.order)
        ]
        return [*openings, self.transitions(model.family, model.order)]

    def section(self) -> Section:
        return {"grid": np.array([self.grid.resolution, self.grid.bar]), **self.counts}


def normalised(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def count_parameters(pieces: Sequence[Ints], grid: Grid, models: Iterable[Model]) -> Parameters:
    """What the models need, from each piece's ascending onsets in ticks."""
    wanted = {name: spec for model in models for name, spec in _count_names(model).items()}
    families = {family for family, _, _ in wanted.values()}
    symbols = {family: [grid.symbols(family, ticks) for ticks in pieces] for family in families}
    counts = {}
    for name, (family, order, opening) in sorted(wanted.items()):
        sequences = [piece[: order + 1] if opening else piece for piece in symbols[family]]
        counts[name] = count_sequences(sequences, order, grid.alphabet(family))
    return Parameters(grid, counts)


def count_sequences(pieces: Iterable[Ints], order: int, alphabet: int) -> Ints:
    """How often each `order + 1` symbols occur in a row."""
    counts = np.zeros((alphabet,) * (order + 1), dtype=np.int64)
    for symbols in pieces:
        if len(symbols) > order:
            np.add.at(counts, tuple(sliding_window_view(symbols, order + 1).T), 1)
    return counts


def load_parameters(path: Path | None = None) -> Parameters:
    """From a model file, or else those shipped, which come from the paper's training set."""
    return _shipped() if path is None else _read(path)


@cache
def _shipped() -> Parameters:
    return _read(SHIPPED)


def _read(path: Path) -> Parameters:
    counts = read_model_file(path).get(SECTION)
    if counts is None:
        raise InputError(path, "holds no parameters for the Markov models; it is for auto alone")
    try:
        sizes = counts.pop("grid", None)
        if sizes is None or sizes.shape != (2,) or sizes.dtype.kind != "i":
            raise ValueError("it names no grid")
        grid = Grid(*sizes.tolist())
        known = {name: spec for m in MODELS.values() for name, spec in _count_names(m).items()}
        for name, table in counts.items():
            if name not in known:
                raise ValueError(f"{name!r} is not a table of {', '.join(FAMILIES)}")
            family, order, _ = known[name]
            if table.shape != (grid.alphabet(family),) * (order + 1):
                raise ValueError(f"table {name} has the wrong shape, {table.shape}")
            if table.dtype.kind != "i" or table.min() < 0:
                raise ValueError(f"table {name} holds something other than counts")
    except (ValueError, SettingError) as error:
        raise InputError(path, f"damaged model file: {error}") from error
    return Parameters(grid, counts, str(path))


def _count_names(model: Model) -> dict[str, tuple[str, int, bool]]:
    """Family, order and whether only openings count, by name. Lower orders come free."""
    family, orders = model.family, range(model.order + 1)
    openings = {f"{family}{order}-opening": (family, order, True) for order in orders[:-1]}
    return openings | {f"{family}{order}": (family, order, False) for order in orders}
