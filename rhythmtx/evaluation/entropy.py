"""How much sparser a piece's own model is than the generic one. Entropies are in bits."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.inference.softmax import softmax
from rhythmtx.markov.grid import TatumGrid
from rhythmtx.markov.parameters import SMOOTHING, normalised, sequence_cells
from rhythmtx.markov.registry import Model

PIECE_SMOOTHING = 0.001  # a cell, as in the published figures
MOST_PIECE_SMOOTHING = (
    0.255  # a table, so that it cannot drown the counts in one larger than theirs
)
ALPHA_RANGE = (0.01, 10_000.0)
LEAST_DRAWS = 200  # a small corpus gets several samples and draws for each piece
_DRAWN_CELLS = 5_000_000  # but a large table gets fewer draws, to keep the search for α quick

Piece = tuple[str, list[Ints]]
"""A name, and the onsets of each of its runs in ticks."""


@dataclass
class EntropyAnalysis:
    model: str
    generic: float
    names: list[str]  # of the pieces
    pieces: list[float]
    samples: list[float]  # of sequences as long as the pieces, drawn from the generic model
    dirichlet: list[float]  # of models drawn around the generic one
    alpha: float  # of those draws
    patterns: list[dict[str, Any]]  # each bar pattern's share, in the corpus and in some pieces
    left_out: Counter[str] = field(default_factory=Counter)  # notes, by cause
    failures: list[InputError] = field(default_factory=list)

    def summary(self) -> dict[str, Any]:
        means = {
            f"{kind}_mean": round(float(np.mean(getattr(self, kind))), 5)
            for kind in ("pieces", "samples", "dirichlet")
        }
        head = {"model": self.model, "pieces": len(self.pieces), "generic": round(self.generic, 5)}
        return head | means | {"alpha": self.alpha}

    def rows(self) -> list[dict[str, Any]]:
        names = {"piece": self.names, "sample": self.names * LEAST_DRAWS}
        kinds = {"piece": self.pieces, "sample": self.samples, "dirichlet": self.dirichlet}
        return [
            {
                "kind": kind,
                "piece": names[kind][at] if kind in names else "",
                "entropy": round(bits, 5),
            }
            for kind, entropies in kinds.items()
            for at, bits in enumerate(entropies)
        ]


def analyse(
    pieces: Sequence[Piece],
    model: Model,
    grid: TatumGrid,
    alpha: float | None,
    shown: Sequence[str],
    seed: int,
) -> EntropyAnalysis:
    """With no `alpha`, finds the one whose draws have the pieces' mean entropy."""
    alphabet = grid.alphabet(model.family)
    shape = (alphabet**model.order, alphabet)
    cells = [
        np.concatenate(
            [sequence_cells(grid.symbols(model.family, run), model.order, alphabet) for run in runs]
        )
        for _, runs in pieces
    ]
    kept = [at for at, used in enumerate(cells) if len(used)]
    if not kept:
        raise SettingError(f"the pieces are too short for a model of order {model.order}")
    pieces, cells = [pieces[at] for at in kept], [cells[at] for at in kept]

    def table(used: Ints, smoothing: float) -> Floats:
        return normalised(np.bincount(used, minlength=math.prod(shape)).reshape(shape) + smoothing)

    light = min(PIECE_SMOOTHING, MOST_PIECE_SMOOTHING / math.prod(shape))
    generic = table(np.concatenate(cells), SMOOTHING)
    usual = _stationary(generic, np.full(len(generic), 1 / len(generic)))
    own = [entropy_rate(table(used, light), usual) for used in cells]
    lengths = np.tile([len(used) for used in cells], math.ceil(LEAST_DRAWS / len(cells)))
    samples = _sample_cells(generic, usual, lengths, np.random.default_rng(seed))
    draws = min(len(lengths), max(_DRAWN_CELLS // generic.size, 20))
    alpha, dirichlet = _dirichlet_entropies(generic, usual, draws, alpha, float(np.mean(own)), seed)
    names = [name for name, _ in pieces]
    ranked = np.argsort(own)
    return EntropyAnalysis(
        model.name,
        entropy_rate(generic, usual),
        names,
        own,
        [entropy_rate(table(used, light), usual) for used in samples],
        dirichlet,
        alpha,
        _patterns(pieces, grid, shown or [names[ranked[len(own) * n // 4]] for n in (1, 2)]),
    )


def entropy_rate(table: Floats, start: Floats) -> float:
    """Of a (histories, symbols) table. The stationary distribution is sought from `start`."""
    row_entropies = -(table * np.log2(np.maximum(table, 1e-300))).sum(axis=1)
    return float(_stationary(table, start) @ row_entropies)


def _stationary(table: Floats, start: Floats) -> Floats:
    histories, alphabet = table.shape
    shares = start
    for _ in range(1000 if histories > 1 else 0):
        # Drop each history's earliest symbol, and append the new one.
        moved = np.einsum(
            "ij,ijk->jk", shares.reshape(alphabet, -1), table.reshape(alphabet, -1, alphabet)
        ).ravel()
        if np.abs(moved - shares).sum() < 1e-6:
            break
        shares = 0.8 * moved + 0.2 * shares  # a periodic chain would never settle otherwise
    return shares


def _sample_cells(
    table: Floats, start: Floats, lengths: Ints, rng: np.random.Generator
) -> list[Ints]:
    """The cells that sequences of these lengths use, all drawn in step."""
    histories, alphabet = table.shape
    thresholds = np.cumsum(table, axis=1)[:, :-1]
    history = rng.choice(histories, len(lengths), p=start)
    cells = np.empty((lengths.max(), len(lengths)), dtype=np.int64)
    for step in cells:
        symbols = (thresholds[history] < rng.random((len(lengths), 1))).sum(axis=1)
        step[:] = history * alphabet + symbols
        history = step % histories
    return [cells[:length, at] for at, length in enumerate(lengths)]


def _dirichlet_entropies(
    generic: Floats, start: Floats, draws: int, alpha: float | None, goal: float, seed: int
) -> tuple[float, list[float]]:
    def entropies(concentration: float) -> list[float]:
        # The same uniforms at every concentration keep the mean close to monotonic.
        uniforms, gammas = np.random.default_rng((seed, 1)), np.random.default_rng((seed, 2))
        shapes, found = concentration * generic, []
        for _ in range(draws):
            logs = (
                np.log(gammas.gamma(shapes + 1)) - uniforms.exponential(size=shapes.shape) / shapes
            )
            table = softmax(logs)
            found.append(entropy_rate(table, start))
        return found

    if alpha:
        return alpha, entropies(alpha)
    (low, high), tried = ALPHA_RANGE, {}
    for _ in range(10):
        middle = float(f"{math.sqrt(low * high):.3g}")
        tried[middle] = entropies(middle)
        low, high = (middle, high) if np.mean(tried[middle]) < goal else (low, middle)
    return min(tried.items(), key=lambda item: abs(float(np.mean(item[1])) - goal))


def _patterns(
    pieces: Sequence[Piece], grid: TatumGrid, shown: Sequence[str]
) -> list[dict[str, Any]]:
    """The commonest first. A pattern is written x for an onset and . for none."""
    used: dict[str, Counter[str]] = {}
    for name, runs in pieces:
        for ticks in runs:
            marks = np.full((ticks[-1] // grid.bar + 1, grid.bar), ".")
            marks.flat[ticks] = "x"
            used.setdefault(name, Counter()).update(map("".join, marks.tolist()))
    if missing := [name for name in shown if name not in used]:
        raise SettingError(f"no piece is named {missing[0]!r}; one is {pieces[0][0]!r}")
    everywhere: Counter[str] = Counter()
    for counts in used.values():
        everywhere.update(counts)
    columns = {"generic": everywhere} | {f"piece {name}": used[name] for name in shown}
    totals = {name: counts.total() for name, counts in columns.items()}
    return [
        {"pattern": pattern}
        | {name: round(counts[pattern] / totals[name], 6) for name, counts in columns.items()}
        for pattern, _ in everywhere.most_common()
    ]
