"""Poses a take to the beam search."""

from typing import Any

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Singles
from rhythmtx.core.chords import OnsetGroups
from rhythmtx.inference.beam.decoding import Decoding, decode
from rhythmtx.inference.beam.search import Problem
from rhythmtx.tracking.grid import LONGEST, PLACE_SLOT, PLACES, QUARTER, VALUE_KIND
from rhythmtx.tracking.network import Conditioned
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.state_space import StateSpace
from rhythmtx.tracking.states import EIGHTH, RESOLUTION, SLOT_OF, value_class

_ADAPTING_PASSES = 2
_FINER = RESOLUTION // QUARTER  # the network's ticks in one of the search's
_REPEAT_TRUST = 0.7  # under 1, since the piece-specific prior learns from the same repeats
_GRACE = 0.3  # the chance that a note which looks like a grace note is one
_FORBIDDEN = -60.0  # finite, so that a take which cannot obey still has a path


def problem_on(space: StateSpace, **fields: Any) -> Problem:
    """The other `fields` are a `Problem`'s."""
    ticks = space.in_beat
    # Of the probability that all very long values share, the part for each landing.
    far = np.select([ticks == 0, ticks % 12 == 0, ticks % 6 == 0], [0.1, 0.03, 0.003], 2e-4)
    return Problem(space.place, ticks == 0, far, VALUE_KIND, PLACE_SLOT, **fields)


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


def place_scores(told: Conditioned, space: StateSpace) -> Singles:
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
