"""A Markov model of rhythm, ready to decode: the one class behind every name."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.sampling import Sampling
from rhythmtx.inference.engine import Decoder, fixed
from rhythmtx.inference.trellis import Trellis, lay_out
from rhythmtx.markov.families import family_graph
from rhythmtx.markov.grid import TatumGrid
from rhythmtx.markov.modifications import modification_layer
from rhythmtx.markov.parameters import Parameters, Tally
from rhythmtx.markov.posterior import consensus, value_shares
from rhythmtx.markov.priors import model_prior
from rhythmtx.markov.registry import Model
from rhythmtx.markov.repeats import with_repeats

SIGMA = 0.035  # seconds: the paper's, for real performances
PAPER_ITERATIONS = 100
# A chain soon settles on one reading of each figure, so many short ones beat a few long ones.
CHAINS, CHAIN_ITERATIONS = 16, 25
BURN_IN = 0.2  # of each chain
SAMPLES = 800  # paths averaged, over all chains


@dataclass(frozen=True, eq=False)
class Decoded:
    start: int  # the first onset's position in the bar
    values: Ints  # (intervals,) ticks
    shares: Floats | None = None  # (intervals, values) posterior of each value less one

    @property
    def confidence(self) -> Floats | None:
        """(intervals,) None after the paper's read-out, which weighs no other path."""
        if self.shares is None:
            return None
        return self.shares[np.arange(len(self.values)), self.values - 1]


class MarkovModel:
    def __init__(self, model: Model, parameters: Parameters, sampling: Sampling) -> None:
        parameters.require(model)
        self.model, self.grid, self.sampling = model, parameters.grid, sampling
        self.parameters = parameters
        self.trellis, self.positions = _space(replace(model, bayesian=False), self.grid)
        self.prior = model_prior(model, parameters, sampling)
        self.values: Ints = np.arange(1, len(self.trellis.symbol_runs))
        """The values that can be played, in ticks: the columns of a table of emissions."""

    @property
    def iterations(self) -> int:
        usual = CHAIN_ITERATIONS if self.sampling.decode == "posterior" else PAPER_ITERATIONS
        return (self.sampling.iterations or usual) if self.model.bayesian else 1

    def decode(self, log_emissions: Floats, seed: int, openings: Floats | None = None) -> Decoded:
        """`log_emissions` is (intervals, values). `openings` (bar,) weigh the first position."""
        if self.model.hierarchical and self.model.bayesian:
            log_emissions = with_repeats(log_emissions, self.parameters.table(Tally("Note", 0)))
        decoder = self.decoder(log_emissions, openings)
        if self.sampling.decode == "posterior":
            return self._average(decoder, seed)
        weights = self.prior.weights
        if self.iterations > 1:
            chains = (
                decoder.sample(self.prior, (seed, chain), self.iterations)
                for chain in range(self.sampling.chains or 1)
            )
            weights = max(chains, key=lambda paths: paths.log_probability).weights
        best = decoder.viterbi(weights)
        return Decoded(int(self.positions[best.starts[0]]), best.symbols[0].astype(np.int64) + 1)

    def decoder(self, log_emissions: Floats, openings: Floats | None = None) -> Decoder:
        knows_bars = self.model.family != "Note"
        start_weights = openings[self.positions] if openings is not None and knows_bars else None
        return Decoder(self.trellis, log_emissions, start_weights, self.sampling.beam_width)

    def _average(self, decoder: Decoder, seed: int) -> Decoded:
        bayesian = self.model.bayesian
        prior = self.prior if bayesian else fixed(self.prior.weights)
        chains = (self.sampling.chains or CHAINS) if bayesian else 1
        kept = self.iterations - int(BURN_IN * self.iterations)
        draws = max(1, SAMPLES // (chains * kept))
        samples = [
            decoder.sample(prior, (seed, chain), self.iterations, kept, draws)[:2]
            for chain in range(chains)
        ]
        starts, paths = map(np.concatenate, zip(*samples, strict=True))
        shares = value_shares(paths, len(self.values))
        path = consensus(self.positions[starts], paths, shares, self.grid.bar)
        return Decoded(int(path[0]), path[1:], shares)


def log_timing(deviations: Floats) -> Floats:
    """The paper's log likelihood, less a constant, of missing a value by so many σ."""
    return -0.5 * deviations**2


class _Space(NamedTuple):
    trellis: Trellis
    positions: Ints  # (states,) where in the bar a piece that opens in the state is first heard


@lru_cache(maxsize=4)
def _space(model: Model, grid: TatumGrid) -> _Space:
    family = family_graph(model, grid.bar)
    layer = modification_layer(model, grid, int(family.graph.labels.max()) + 1, family.cells)
    trellis, nodes, lanes = lay_out(family.graph, layer.moves)
    return _Space(trellis, (family.positions[nodes] + layer.shifts[lanes]) % grid.bar)
