"""Poses a take to the search, and reads off the result."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rhythmtx.arrays import Bools, Floats, Ints, Singles
from rhythmtx.performance import Performance
from rhythmtx.settings import Settings
from rhythmtx.tracking.beam import Problem, search
from rhythmtx.tracking.features import describe
from rhythmtx.tracking.grid import LONGEST, QUARTER, VALUE_KIND
from rhythmtx.tracking.habits import NO_STEPS, Steps, gather_habits
from rhythmtx.tracking.lattice import best_path, edge_posteriors, log_evidence
from rhythmtx.tracking.prior import Prior
from rhythmtx.tracking.repeats import find_twins, twin_scores
from rhythmtx.tracking.strokes import Strokes

_ADAPTING_PASSES = 2
_GRACE = 0.3  # the chance that a note which looks like a grace note is one
_FORBIDDEN = -60.0  # finite, so that a take which cannot obey still has a path


@dataclass(frozen=True, eq=False)
class Hearing:
    """A take, and all that is known before listening to it."""

    performance: Performance
    strokes: Strokes
    settings: Settings
    prior: Prior

    @cached_property
    def features(self) -> Singles:
        return describe(self.performance, self.strokes)


@dataclass(frozen=True, eq=False)
class Decoding:
    problem: Problem
    ticks: Ints  # (strokes,) on the problem's ruler
    log_evidence: float
    marginals: Singles  # (strokes, values)
    steps: Steps

    @property
    def confidence(self) -> Floats:
        """(strokes,) the posterior of each chosen value."""
        values = np.minimum(np.diff(self.ticks), LONGEST)
        chosen = self.marginals[np.arange(1, len(self.ticks)), values]
        return np.append(1.0, np.minimum(chosen, 1))


def decode(problem: Problem, width: int, known: Steps = NO_STEPS) -> Decoding:
    strokes = len(problem.seconds)
    lattice = search(problem, gather_habits(known, strokes), width)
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


def adapt(decoding: Decoding, hearing: Hearing, width: int) -> Decoding:
    """Decode again under the prior that the take itself suggests."""
    if not hearing.settings.adapt:
        return decoding
    problem = decoding.problem
    twins = find_twins(hearing.strokes, problem.seconds)
    # Twins speak from the first pass only; later, each would hear its own echo.
    problem = problem._replace(
        value_score=problem.value_score + twin_scores(twins, decoding.marginals)
    )
    for _ in range(_ADAPTING_PASSES):
        before, decoding = decoding, decode(problem, width, decoding.steps)
        if np.array_equal(before.ticks, decoding.ticks):
            break
    return decoding


def value_scores(hearing: Hearing, heard: Singles | None = None) -> Singles:
    """(strokes, values) log weights: chords, the user's shortest value, and `heard` by kind."""
    strokes = hearing.strokes
    scores = np.zeros((len(strokes), LONGEST + 1), dtype=np.float32)
    gaps = np.diff(strokes.seconds, prepend=strokes.seconds[0])
    chordal = 1 - len(strokes) / len(hearing.performance)
    # A density a second: most spread chords are barely spread, and a few are rolled.
    spread = 30 * np.exp(-(gaps - 0.03) / 0.025) + 2 * np.exp(-gaps / 0.1)
    chance = 0.01 + 0.25 * chordal + _GRACE * _after_grace(strokes, gaps)
    scores[:, 0] = np.log(chance * spread + 1e-30) - 5 * strokes.restruck
    if heard is not None:
        scores += heard[:, VALUE_KIND]
    if hearing.settings.shortest:
        scores[:, 1 : 4 * QUARTER // hearing.settings.shortest] = _FORBIDDEN
    return scores


def _after_grace(strokes: Strokes, gaps: Floats) -> Bools:
    """Whether the stroke before is a lone quick step away, and no part of a run."""
    step = np.abs(np.diff(strokes.top, prepend=strokes.top[0]))
    alone = np.minimum(np.roll(gaps, 1), np.append(gaps[1:], np.inf)) > 2.5 * gaps
    single = np.roll(strokes.top == strokes.bottom, 1)
    return np.asarray((step >= 1) & (step <= 2) & (gaps < 0.11) & alone & single)


def opening_of(problem: Problem, strokes: int) -> Problem:
    return problem._replace(
        seconds=problem.seconds[:strokes],
        place_score=problem.place_score[:strokes],
        value_score=problem.value_score[:strokes],
    )
