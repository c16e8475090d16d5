"""Evidence, best path and posterior samples of one sequence under a factorised model."""

import math
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.kernels import Scratch, Search, Symbols, gibbs
from rhythmtx.inference.structure import Prior
from rhythmtx.inference.trellis import Trellis
from rhythmtx.inference.variates import seeded_stream

NEGLIGIBLE = 1e-12
"""A symbol this much less likely than its step's best is tried only when the others do badly."""

MASS_BYTES = 256 * 2**20
"""Past this, the filter keeps checkpoints and recomputes between them, in twice the time."""

_LOG_FLOOR = -120.0


class Paths(NamedTuple):
    starts: Ints  # (paths,) states
    symbols: Symbols  # (paths, steps)
    log_probability: float  # of the observations: with the best path, or over all paths
    weights: Floats  # (cells,) those that gave `log_probability`


class Decoder:
    """Inference for one sequence.

    `log_emissions` is (steps, symbols), with at least one step. `start_weights` (states,) multiply
    the model's own. A `beam_width` keeps only that many states after each step.
    """

    def __init__(
        self,
        trellis: Trellis,
        log_emissions: Floats,
        start_weights: Floats | None = None,
        beam_width: int | None = None,
    ) -> None:
        steps, states = len(log_emissions), len(trellis.start_cells)
        if not steps or log_emissions.shape[1] != len(trellis.symbol_runs) - 1:
            raise ValueError(f"emissions of shape {log_emissions.shape} do not fit the model")
        best = log_emissions.max(axis=1, keepdims=True)
        relative = log_emissions - best
        # A floor that still slopes, so that no symbol is impossible and nearer ones stay likelier.
        emissions = np.exp(np.maximum(relative, _LOG_FLOOR - np.log1p(-relative)))
        likely = emissions >= NEGLIGIBLE
        windows = np.empty((steps, 2), dtype=np.uint32)
        windows[:, 0] = likely.argmax(axis=1)
        windows[:, 1] = likely.shape[1] - likely[:, ::-1].argmax(axis=1)
        block = min(steps, max(MASS_BYTES // (8 * states), math.isqrt(steps)))
        if start_weights is None:
            start_weights = np.ones(states)

        self._trellis = trellis
        self._log_scale = float(best.sum())
        self._search = Search(emissions, windows, start_weights, False, beam_width or 0, block)
        self._scratch = Scratch(
            masses=np.empty((block + 1, states)),
            checkpoints=np.empty((math.ceil(steps / block), states)),
            windows=np.empty_like(windows),
            run_weights=np.empty(len(trellis.runs)),
            sources=np.empty(len(trellis.source_feeders) - 1),
            slots=np.zeros(len(trellis.slot_order)),
            ahead=np.zeros(states),
            way_totals=np.empty(trellis.most_ways_in),
            ways=np.empty((trellis.most_ways_in, 2), dtype=np.uint32),
        )

    def viterbi(self, weights: Floats) -> Paths:
        """The likeliest path under fixed weights."""
        search = self._search._replace(maximise=True)
        return self._run(fixed(weights), search, (), 1, 1, 1)

    def log_evidence(self, weights: Floats) -> float:
        return self._run(fixed(weights), self._search, (), 1, 1, 1).log_probability

    def sample(
        self,
        prior: Prior,
        seed: tuple[int, ...],
        iterations: int = 1,
        kept: int = 1,
        draws: int = 1,
    ) -> Paths:
        """One Gibbs chain: `draws` paths from each of the last `kept` iterations.

        The first iteration uses the generic weights. The result's are those of highest evidence.
        """
        return self._run(prior, self._search, seed, iterations, min(kept, iterations), draws)

    def _run(
        self,
        prior: Prior,
        search: Search,
        seed: tuple[int, ...],
        iterations: int,
        kept: int,
        draws: int,
    ) -> Paths:
        starts = np.zeros((kept, draws), dtype=np.int64)
        symbols = np.empty((kept, draws, len(search.emissions)), dtype=np.int16)
        weights = np.empty_like(prior.weights)
        rng = seeded_stream(seed)
        log_probability = gibbs(
            self._trellis, prior, search, self._scratch, iterations, rng, starts, symbols, weights
        )
        if log_probability == -np.inf:
            if not search.beam_width:
                raise ValueError("the model has no path through these observations")
            # The beam held only dead ends.
            return self._run(prior, search._replace(beam_width=0), seed, iterations, kept, draws)
        paths = symbols.reshape(kept * draws, -1)
        return Paths(starts.ravel(), paths, log_probability + self._log_scale, weights)


def fixed(weights: Floats) -> Prior:
    """The prior under which every sequence has these weights."""
    nothing = np.empty(0, dtype=np.int64)
    return Prior(weights, nothing, nothing.reshape(0, 2), np.empty(0), nothing)
