"""Poses a take to the search, and reads off the result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints, Singles
from rhythmtx.core.chords import OnsetGroups
from rhythmtx.tracking.beam import Problem, search
from rhythmtx.tracking.grid import LONGEST, PLACES, QUARTER
from rhythmtx.tracking.lattice import best_path, edge_posteriors, log_evidence
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.outputs import Told
from rhythmtx.tracking.piece_prior import NO_STEPS, Steps, count_piece
from rhythmtx.tracking.positions import EIGHTH, RESOLUTION, SLOT_OF, value_class
from rhythmtx.tracking.state_space import StateSpace

_ADAPTING_PASSES = 2
_FINER = RESOLUTION // QUARTER  # the network's ticks in one of the search's
_REPEAT_TRUST = 0.7  # under 1, since the piece-specific prior learns from the same repeats
_GRACE = 0.3  # the chance that a note which looks like a grace note is one
_FORBIDDEN = -60.0  # finite, so that a take which cannot obey still has a path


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
        values = np.minimum(np.diff(self.ticks), LONGEST)
        chosen = self.marginals[np.arange(1, len(self.ticks)), values]
        return np.append(1.0, np.minimum(chosen, 1))


def decode(problem: Problem, width: int, known: Steps = NO_STEPS) -> Decoding:
    groups = len(problem.seconds)
    lattice = search(problem, count_piece(known, groups), width)
    evidence = log_evidence(lattice)
    posteriors = edge_posteriors(lattice, evidence)
    opening, values, marginals = best_path(lattice, posteriors)
    edges = np.flatnonzero((posteriors > 0.02) & (lattice.value[: len(posteriors)] > 0))
    steps = Steps(
        np.searchsorted(lattice.first_edge, edges, side="right") - 1,
        lattice.place[lattice.source[edges]].astype(np.int64),
        lattice.history[lattice.source[edges]].astype(np.int64),
        np.minimum(lattice.value[edges], LONGEST).astype(np.int64),
        posteriors[edges],
    )
    return Decoding(
        problem, problem.openings[opening] + values.cumsum(), evidence, marginals, steps
    )


def adapt(decoding: Decoding, observed: Observations, rows: slice, width: int) -> Decoding:
    """Decode again under the prior that the take itself suggests."""
    if not observed.settings.adapt:
        return decoding
    problem = decoding.problem
    # Repeats speak from the first pass only; later, each would hear its own echo.
    repeated = _REPEAT_TRUST * observed.motifs.within(rows).evidence(decoding.marginals)
    problem = problem._replace(value_score=problem.value_score + repeated)
    for _ in range(_ADAPTING_PASSES):
        before, decoding = decoding, decode(problem, width, decoding.steps)
        if np.array_equal(before.ticks, decoding.ticks):
            break
    return decoding


def place_scores(told: Told, space: StateSpace) -> Singles:
    """(groups, places) the network's log probabilities, for the places of one bar's `space`."""
    ticks = np.flatnonzero(space.place >= 0)
    eighths, within = np.divmod(_FINER * ticks, EIGHTH)
    scores = np.zeros((len(told.slot), PLACES), dtype=np.float32)
    scores[:, space.place[ticks]] = told.eighth[:, eighths] + told.slot[:, SLOT_OF[within]]
    return scores


def value_scores(observed: Observations, rows: slice, classes: Singles | None = None) -> Singles:
    """(rows, values) log weights: chords, the user's shortest value, and the `classes`."""
    groups = observed.groups
    gaps = np.diff(groups.seconds, prepend=groups.seconds[0])
    chordal = 1 - len(groups) / len(observed.performance)
    # A density a second: most spread chords are barely spread, and a few are rolled.
    spread = 30 * np.exp(-(gaps - 0.03) / 0.025) + 2 * np.exp(-gaps / 0.1)
    chance = 0.01 + 0.25 * chordal + _GRACE * _after_grace(groups, gaps)
    restruck = observed.prior.weights.restruck * groups.restruck
    joins = (np.log(chance * spread + 1e-30) - restruck)[rows]
    scores = np.zeros((len(joins), LONGEST + 1), dtype=np.float32)
    scores[:, 0] = joins
    if classes is not None:
        scores += classes[:, value_class(_FINER * np.arange(LONGEST + 1))]
    if observed.settings.shortest:
        scores[:, 1 : 4 * QUARTER // observed.settings.shortest] = _FORBIDDEN
    return scores


def _after_grace(groups: OnsetGroups, gaps: Floats) -> Bools:
    """Whether the group before is a lone quick step away, and no part of a run."""
    step = np.abs(np.diff(groups.top, prepend=groups.top[0]))
    alone = np.minimum(np.roll(gaps, 1), np.append(gaps[1:], np.inf)) > 2.5 * gaps
    single = np.roll(groups.top == groups.bottom, 1)
    return np.asarray((step >= 1) & (step <= 2) & (gaps < 0.11) & alone & single)


def opening_of(problem: Problem, groups: int) -> Problem:
    return problem._replace(
        seconds=problem.seconds[:groups],
        place_score=problem.place_score[:groups],
        value_score=problem.value_score[:groups],
    )
