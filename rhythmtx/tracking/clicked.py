"""Finds the rhythm of a take whose beat is known."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.barlines import BeatGrid, Origin
from rhythmtx.core.constraints import Constraints
from rhythmtx.core.metre import MAX_NUMERATOR, Metre
from rhythmtx.core.rebarring import nearest_position, rebar
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.inference.beam.decoding import Decoding, decode, opening_of
from rhythmtx.inference.beam.search import Problem
from rhythmtx.inference.beam.timing import Timing
from rhythmtx.tracking.grid import EIGHTH, PLACE_BEAT, PLACE_TICK, PLACES, QUARTER, STYLES
from rhythmtx.tracking.metrical import click_periods, describe_click
from rhythmtx.tracking.network import Conditioned
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.posing import adapt, place_scores, problem_on, value_scores
from rhythmtx.tracking.state_space import StateSpace, bar_state_space, state_space
from rhythmtx.tracking.states import RESOLUTION, SLOT_OF

_WIDTH = 20
_TRIAL = 400  # onset groups on which the ways to bar a beat compete
_LAID_ON_LATENESS = 0.008  # seconds
_MISPLACED = -40.0  # nats for any place but a given one
_DOWNBEAT_START, _COUNTED_IN = 2.0, 12.0  # nats


def track(observed: Observations, grid: BeatGrid, given: Constraints) -> Rhythm:
    """With an entry for each onset group, which is also what the notes in `given` are."""

    def uncorrected() -> tuple[BeatGrid, Decoding]:
        decoding, pickup = _follow(observed, grid, {}), observed.settings.pickup
        if pickup is None:
            return grid, decoding
        moved = grid.with_pickup(Fraction(int(decoding.ticks[0]), QUARTER), pickup)
        return moved, _follow(observed, moved, {})

    barred, decoding = observed.remember("decoding", uncorrected)
    if given.steer_rhythm:
        own = [Fraction(tick, QUARTER) for tick in decoding.ticks.tolist()]
        barred, warp = rebar(barred, own.__getitem__, given)
        fixed = {
            group: warp(own[group]) for bar in given.bars for group in bar[:2] if group is not None
        }
        fixed |= {
            group: nearest_position(barred.metres, warp(own[group]), place)
            for group, place in given.places.items()
        }
        decoding = _follow(observed, barred, fixed)
    rhythm = barred.rhythm(decoding.ticks, QUARTER, click=True)
    reading = replace(rhythm.reading, swing=observed.swung_tempo is not None)
    return replace(rhythm, confidence=decoding.confidence, reading=reading)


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
    # Nobody is late for a tempo map that was laid on their own beats.
    laid_on = grid.origin is Origin.LAID_ON
    return problem_on(
        space,
        seconds=quarters * period,
        period=period,
        clicked=True,
        timing=_timing(error, 0.6, _LAID_ON_LATENESS) if laid_on else _timing(error, 1.0, 0.05),
        openings=openings,
        steps=steps,
        place_score=place_score,
        value_score=value_scores(observed, slice(0, len(seconds))),
    )


def first_reading(observed: Observations, grid: BeatGrid) -> Decoding:
    return observed.remember(grid, lambda: decode(pose(observed, grid), _WIDTH))


def choose_bar_lines(observed: Observations, grids: list[BeatGrid]) -> BeatGrid:
    """Of several ways to bar one beat, the one that the notes bear out."""
    if len(grids) == 1:
        return grids[0]
    rows = slice(0, min(_TRIAL, len(observed.groups)))
    seconds, weights = observed.groups.seconds[rows], observed.prior.weights
    unsigned = not observed.settings.beats and not any(grid.counted for grid in grids)
    click = observed.performance.click
    stated = {metre for _, metre in click.metres} if click else set()

    def score(grid: BeatGrid) -> float:
        problem, metre = opening_of(pose(observed, grid), _TRIAL), _told_metre(grid.metres[0][1])
        periods = click_periods(seconds, grid.tempo_map.to_quarters(seconds))
        told = observed.remember((metre, periods[0]), lambda: observed.told(rows, metre, periods))
        if metre.bar == grid.metres[0][1].bar:
            places = place_scores(told, bar_state_space(grid.metres[0][1]))
            # Against chance, or the metre with the fewest eighths would always win.
            places = weights.in_beat * (places + np.log(len(told.eighth[0]), dtype=np.float32))
            places[0] *= 1 + weights.opening / weights.in_beat
            problem = problem._replace(place_score=places)
        decoding = decode(problem, _WIDTH)
        opens_a_bar = lay(observed, grid).in_bar[decoding.ticks[0]] == 0
        # A recording against a click most likely began on a downbeat. Where the file's signature
        # says nothing, whole bars of silence and then a downbeat are as good a sign.
        own = grid.metres[0][1]
        whole_bars = unsigned and own not in stated and grid.moved % own.bar == 0
        signs = 1 if grid.counted else opens_a_bar and whole_bars
        # Bars of some six onsets repeat one another, so there they count by their root.
        worth = min(1, 6 / len(seconds)) ** 0.5 if unsigned else 1
        return float(
            worth * decoding.log_evidence + _DOWNBEAT_START * opens_a_bar + _COUNTED_IN * signs
        )

    return observed.remember("grid", lambda: max(grids, key=score))


def _follow(observed: Observations, grid: BeatGrid, fixed: dict[int, Fraction]) -> Decoding:
    """Refine a first reading by the network and the player's own timing. `fixed` are positions."""
    rough, space, rows = (
        first_reading(observed, grid),
        lay(observed, grid),
        slice(0, len(observed.groups)),
    )
    problem = rough.problem
    seconds = problem.seconds - lateness(rough)
    quarters = seconds / problem.period
    told = observed.remember(("told", grid), lambda: _told(observed, grid, space, quarters))
    weights, share = observed.prior.weights, observed.prior.network_share
    if grid.origin is Origin.LAID_ON:
        share *= weights.laid_on_network
    # The click tells the beat, so only the place within it is the network's to judge.
    eighths = np.column_stack([np.logaddexp(*told.level.T[:2]), told.level[:, 2:]])
    eighth, within = np.divmod(PLACE_TICK % PLACE_BEAT, EIGHTH)
    place_score = (
        weights.clicked_place
        * share
        * (eighths[:, eighth] + told.slot[:, SLOT_OF[within * RESOLUTION // QUARTER]])
    )
    allowed, openings = np.flatnonzero(space.place >= 0), problem.openings
    for group, position in fixed.items():
        tick = allowed[np.abs(allowed - float(position) * QUARTER).argmin()]
        time = tick / QUARTER * problem.period
        seconds[:group], seconds[group:] = (
            np.minimum(seconds[:group], time),
            np.maximum(seconds[group:], time),
        )
        seconds[group], openings = time, openings if group else tick[None]
        place_score[group] = _MISPLACED * (np.arange(PLACES) != space.place[tick])
    timing = _measured_timing(rough)
    if grid.origin is Origin.LAID_ON:
        jitter, sway = weights.laid_on * timing.jitter, weights.laid_on * timing.sway
        timing = timing._replace(jitter=jitter, sway=sway, freedom=weights.laid_on_freedom)
    problem = problem._replace(
        seconds=seconds,
        timing=timing,
        openings=openings,
        steps=observed.prior.steps(space.metres, observed.untold.styles(rows)),
        place_score=np.ascontiguousarray(place_score),
        value_score=value_scores(observed, rows, weights.clicked_value * share * told.value),
    )
    return adapt(decode(problem, _WIDTH), observed, rows, _WIDTH)


def _told(
    observed: Observations, grid: BeatGrid, space: StateSpace, quarters: Floats
) -> Conditioned:
    """The network's word on a take that fell at `quarters` by the click, in its commonest metre."""
    nearest = np.round(quarters * QUARTER).astype(np.int64)
    at, beyond = nearest % len(space), quarters * QUARTER - nearest
    compound = space.beat[at] > QUARTER
    in_beat = (space.in_beat[at] + beyond) / np.where(compound, 3 * EIGHTH, QUARTER)
    click = describe_click(in_beat, (space.in_bar[at] + beyond) / space.bar[at], compound)
    changes = (
        np.searchsorted([float(start) for start, _ in grid.metres], quarters.clip(0), side="right")
        - 1
    )
    metre = Counter(grid.metres[change][1] for change in changes.tolist()).most_common(1)[0][0]
    periods = click_periods(observed.groups.seconds, quarters)
    return observed.told(slice(0, len(quarters)), _told_metre(metre), periods, click)


def _told_metre(metre: Metre) -> Metre:
    """The search keeps the written values, and counts in quarters unless the unit is an eighth."""
    quarters = min(math.ceil(metre.bar), MAX_NUMERATOR)
    return metre if metre.denominator == 8 else Metre(quarters if quarters % 3 else 3, 4)


def errors(decoding: Decoding) -> Floats:
    """(groups,) seconds after the click."""
    return decoding.problem.seconds - decoding.ticks / QUARTER * decoding.problem.period


def lateness(decoding: Decoding) -> float:
    """Seconds by which the player is behind the click, judged on the beats if there are enough."""
    on_beat = decoding.problem.on_beat[decoding.ticks]
    return float(np.median(errors(decoding)[on_beat if on_beat.mean() > 0.3 else slice(None)]))


def _timing(error: float, on_beat: float, late: float) -> Timing:
    return Timing(0.6 * error, 0.8 * error, 0.65, 0.04 * late, on_beat=on_beat, lateness=late)


def _measured_timing(decoding: Decoding) -> Timing:
    """A tempo map laid on the player's own beats leaves errors only between them."""
    problem = decoding.problem
    misses = np.abs(errors(decoding) - lateness(decoding))
    on_beat = problem.on_beat[decoding.ticks]
    usual = np.hypot(problem.timing.jitter, problem.timing.sway)
    on, off = (1.2 * (misses[at].sum() + 4 * usual) / (at.sum() + 5) for at in (on_beat, ~on_beat))
    return _timing(float(max(on, off)), float(min(on / off, 1.0)), problem.timing.lateness)
