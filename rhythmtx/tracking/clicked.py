"""Finds the rhythm of a take whose beat is known."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.barlines import BeatGrid
from rhythmtx.tracking import unclicked
from rhythmtx.tracking.activations import AUDITION, hear_on_click
from rhythmtx.tracking.beam import Problem
from rhythmtx.tracking.decoding import (
    Decoding,
    Observations,
    adapt,
    decode,
    opening_of,
    value_scores,
)
from rhythmtx.tracking.features import describe_click
from rhythmtx.tracking.grid import METRES, PLACE_METRE, PLACES, QUARTER, STYLES
from rhythmtx.tracking.state_space import StateSpace, state_space
from rhythmtx.tracking.timing import Timing

WIDTH = 20
LAID_ON_LATENESS = 0.008  # seconds
_NETWORK_WEIGHT = 0.35
_DOWNBEAT_START, _COUNTED_IN = 2.0, 12.0  # nats


def lay(observed: Observations, grid: BeatGrid) -> StateSpace:
    last = float(grid.tempo_map.to_quarters(observed.groups.seconds[-1]))
    space = state_space(grid.metres, Fraction(int(last) + 12))
    return space.restricted(observed.settings.shortest, observed.settings.triplets, grid.opening)


def pose(observed: Observations, grid: BeatGrid) -> Problem:
    """The take against `grid`, under the score prior and broad timing alone."""
    space, seconds = lay(observed, grid), observed.groups.seconds
    quarters = grid.tempo_map.to_quarters(seconds)
    periods = grid.tempo_map.to_seconds(quarters + 1) - seconds
    period = float(np.median(periods))
    # Nobody is late for a tempo map that was laid on their own beats.
    laid_on = np.median(np.abs(np.log(periods / period))) > 0.01
    if grid.opening is None:
        allowed = np.flatnonzero(space.place >= 0)
        openings = allowed[np.argsort(np.abs(allowed - quarters[0] * QUARTER), kind="stable")[:7]]
    else:
        openings = np.array([int(grid.opening * QUARTER)])
    styles = np.full(len(STYLES), 1 / len(STYLES))
    steps = observed.prior.steps(space.metres, styles)
    place_score = np.zeros((len(seconds), PLACES), dtype=np.float32)
    ticks = space.in_beat[openings]
    place_score[0, space.place[openings]] = -1.5 * sum(ticks % step > 0 for step in (24, 12, 6))
    error = float(np.hypot(0.02, 0.025 * period))
    return Problem(
        quarters * period,
        period,
        True,
        _timing(error, 0.6, LAID_ON_LATENESS) if laid_on else _timing(error, 1.0, 0.05),
        space.place,
        space.in_beat,
        openings,
        steps,
        place_score,
        value_scores(observed),
    )


def first_reading(observed: Observations, grid: BeatGrid) -> Decoding:
    return decode(pose(observed, grid), WIDTH)


def choose_bar_lines(observed: Observations, grids: list[BeatGrid]) -> BeatGrid:
    """Of several ways to bar one beat, the one that the notes bear out."""
    if len(grids) == 1:
        return grids[0]
    heard = unclicked.listen_again(observed, first_reading(observed, grids[0]).ticks)

    def score(grid: BeatGrid) -> float:
        problem, metre = pose(observed, grid), grid.metres[0][1]
        if metre in METRES:
            places = heard.place + heard.metre[:, PLACE_METRE]
            problem = problem._replace(place_score=_NETWORK_WEIGHT * places)
        decoding = decode(opening_of(problem, AUDITION), WIDTH)
        opens_a_bar = lay(observed, grid).in_bar[decoding.ticks[0]] == 0
        return decoding.log_evidence + _DOWNBEAT_START * bool(opens_a_bar)

    scores = np.array([score(grid) for grid in grids])
    # A recording against a click most likely began on a downbeat.
    scores[0] += 0 if observed.settings.beats else _COUNTED_IN
    return grids[int(scores.argmax())]


def follow(observed: Observations, grid: BeatGrid, rough: Decoding) -> Decoding:
    """Refine `rough`, a first reading, by the network and by the player's own habits."""
    problem, space = rough.problem, lay(observed, grid)
    seconds = problem.seconds - lateness(rough)
    quarters = seconds / problem.period
    features = np.hstack([observed.features, describe_click(quarters, space)])
    heard = hear_on_click(observed.prior.click_network(features))
    weight = _NETWORK_WEIGHT * observed.prior.network_share
    problem = problem._replace(
        seconds=seconds,
        timing=measured_timing(rough),
        steps=observed.prior.steps(space.metres, heard.styles()),
        place_score=weight * heard.place,
        value_score=value_scores(observed, weight * heard.value),
    )
    return adapt(decode(problem, WIDTH), observed, WIDTH)


def errors(decoding: Decoding) -> Floats:
    """(groups,) seconds after the click."""
    return decoding.problem.seconds - decoding.ticks / QUARTER * decoding.problem.period


def lateness(decoding: Decoding) -> float:
    """Seconds by which the player is behind the click, judged on the beats if there are enough."""
    on_beat = decoding.problem.in_beat[decoding.ticks] == 0
    return float(np.median(errors(decoding)[on_beat if on_beat.mean() > 0.3 else slice(None)]))


def _timing(error: float, on_beat: float, late: float) -> Timing:
    return Timing(0.6 * error, 0.8 * error, 0.65, 0.04 * late, on_beat=on_beat, lateness=late)


def measured_timing(decoding: Decoding) -> Timing:
    """A tempo map laid on the player's own beats leaves errors only between them."""
    problem = decoding.problem
    misses = np.abs(errors(decoding) - lateness(decoding))
    on_beat = problem.in_beat[decoding.ticks] == 0
    usual = np.hypot(problem.timing.jitter, problem.timing.sway)
    on, off = (1.2 * (misses[at].sum() + 4 * usual) / (at.sum() + 5) for at in (on_beat, ~on_beat))
    return _timing(float(max(on, off)), float(min(on / off, 1.0)), problem.timing.lateness)
