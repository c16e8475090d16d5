"""Runs the search, and reads off the result."""

from dataclasses import dataclass

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.inference.beam.lattice import best_path, edge_posteriors, log_evidence
from rhythmtx.inference.beam.piece_prior import NO_STEPS, Steps, count_piece
from rhythmtx.inference.beam.search import Problem, search


@dataclass(frozen=True, eq=False)
class Decoding:
    problem: Problem
    ticks: Ints  # (groups,) on the problem's space
    log_evidence: float
    marginals: Singles  # (groups, values)
    steps: Steps

    @property
    def confidence(self) -> Floats:
        """(groups,) the posterior of each chosen value."""
        values = np.minimum(np.diff(self.ticks), self.marginals.shape[1] - 1)
        chosen = self.marginals[np.arange(1, len(self.ticks)), values]
        return np.append(1.0, np.minimum(chosen, 1))


def decode(problem: Problem, width: int, known: Steps = NO_STEPS) -> Decoding:
    groups, (places, _, values) = len(problem.seconds), problem.steps.shape
    lattice = search(problem, count_piece(known, groups, problem.slot, values), width)
    evidence = log_evidence(lattice)
    posteriors = edge_posteriors(lattice, evidence)
    opening, chosen, marginals = best_path(lattice, posteriors, places, values)
    edges = np.flatnonzero((posteriors > 0.02) & (lattice.value[: len(posteriors)] > 0))
    steps = Steps(
        np.searchsorted(lattice.first_edge, edges, side="right") - 1,
        lattice.place[lattice.source[edges]].astype(np.int64),
        lattice.history[lattice.source[edges]].astype(np.int64),
        np.minimum(lattice.value[edges], values - 1).astype(np.int64),
        posteriors[edges],
    )
    return Decoding(
        problem, problem.openings[opening] + chosen.cumsum(), evidence, marginals, steps
    )


def opening_of(problem: Problem, groups: int) -> Problem:
    return problem._replace(
        seconds=problem.seconds[:groups],
        place_score=problem.place_score[:groups],
        value_score=problem.value_score[:groups],
    )
