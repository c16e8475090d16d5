"""Finds the rhythm of a take that has no click: first its note values, then its bars."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.metre import COMMON_TIME
from rhythmtx.core.settings import TEMPO_RANGE
from rhythmtx.tracking.activations import AUDITION, FreeActivations, hear_freely
from rhythmtx.tracking.beam import Problem
from rhythmtx.tracking.decoding import (
    Decoding,
    Observations,
    adapt,
    decode,
    opening_of,
    value_scores,
)
from rhythmtx.tracking.grid import EIGHTH, METRES, QUARTER
from rhythmtx.tracking.guesses import Guess, belief_near, guess
from rhythmtx.tracking.periods import describe_periods
from rhythmtx.tracking.readings import Candidate, heard_places, place_bar_lines, with_figures
from rhythmtx.tracking.state_space import bar_state_space
from rhythmtx.tracking.timing import FREE, SUPPLE, UNCLICKED, Timing

_WIDTH = 32
_FIRST_GUESSES, _GUESSES = 3, 6
_FIRST_SHARE = 0.35  # of the first network in the second listening
_LEEWAY_OF_GIVEN_TEMPO = 1.3
# Nats a group. Rubato can explain away any rhythm, so it has to earn its place.
_RUBATO_TOLL = {SUPPLE.sway: 0.07, FREE.sway: 0.14}
# Tempos, and nats. A slow 6/8 reads well enough as 3/4, but a waltz does not as 6/8.
_SLOW_EIGHTHS_TOLL = ((75, 100), (3.5, 0))
_CROSS_RHYTHM_LEAD = 0.25
_ANCHOR_COST = 10.0  # nats


class _Trust(NamedTuple):
    """Weights of the networks' log probabilities in a search."""

    place: float
    value: float


_DEAF, _FIRST, _SECOND = _Trust(0.0, 0.0), _Trust(0.1, 0.25), _Trust(0.2, 0.25)


class _Trial(NamedTuple):
    guess: Guess
    decoding: Decoding  # of the first AUDITION groups


def track(observed: Observations) -> list[Candidate]:
    """The chosen reading, decoded whole, and then its rivals."""
    settings = observed.settings
    heard = _listen(observed)
    first, trust = _first_reading(observed, heard), _FIRST
    if crossed := _cross_rhythm(observed, heard, first):
        first, trust = crossed, _DEAF
        tempo = float(np.clip(first.guess.tempo, *TEMPO_RANGE))
        observed = replace(observed, settings=replace(settings, tempo=tempo))
    heard = listen_again(observed, _whole(observed, heard, first, trust).ticks, heard)

    timing = first.decoding.problem.timing
    guesses = guess(heard, observed.settings)[:_GUESSES]
    trials = [_try(observed, heard, one, timing, _SECOND) for one in guesses]
    scores = np.array([_merit_of_bars(observed, heard, trial) for trial in trials])
    chances = np.exp(scores - np.logaddexp.reduce(scores)).tolist()
    candidates = [
        Candidate(trial.guess.metre, trial.decoding, chance)
        for trial, chance in zip(trials, chances, strict=True)
    ]
    winner = int(scores.argmax())
    decoding = _whole(observed, heard, trials[winner], _SECOND)
    best = replace(candidates.pop(winner), decoding=decoding)
    if problem := with_figures(best, observed, heard):
        decoding = decode(problem, _WIDTH)
    if settings.pickup is not None and timing.rubato:
        decoding = _anchored(best, decoding, settings.pickup)
    best = replace(best, decoding=adapt(decoding, observed, _WIDTH))
    if settings.pickup is not None:
        return [one.with_pickup(settings.pickup) for one in (best, *candidates)]
    return [*place_bar_lines(best, observed, heard), *candidates]


def listen_again(
    observed: Observations, ticks: Ints, first: FreeActivations | None = None
) -> FreeActivations:
    """Adds the opinion of the network that is told the values, by `ticks` of shape (groups,)."""
    periods = describe_periods(observed.performance, observed.groups, ticks)
    second = hear_freely(observed.prior.bar_network(np.hstack([observed.features, periods])))
    return second.blended(first or _listen(observed), _FIRST_SHARE)


def _anchored(candidate: Candidate, decoding: Decoding, pickup: Fraction) -> Decoding:
    """A search from the given pickup, if rubato makes that nearly as good as `decoding`.

    Then it was the opening that misled, and the later bar lines should stay where they are.
    """
    problem, opening = decoding.problem, candidate.with_pickup(pickup).decoding.ticks[:1]
    if opening[0] not in problem.openings:
        return decoding
    anchored = decode(problem._replace(openings=opening), _WIDTH)
    return anchored if anchored.log_evidence > decoding.log_evidence - _ANCHOR_COST else decoding


def _listen(observed: Observations) -> FreeActivations:
    free, deep = observed.prior.free_networks
    return hear_freely((free(observed.features) + deep(observed.features)) / 2)


def _first_reading(observed: Observations, heard: FreeActivations) -> _Trial:
    """The note values and the manner of keeping time. The bar lines are only a by-product."""
    likeliest, *others = guess(heard, observed.settings)[:_FIRST_GUESSES]
    manners = (_try(observed, heard, likeliest, timing, _FIRST) for timing in UNCLICKED)
    leader = max(manners, key=_merit_of_values)
    rivals = [_try(observed, heard, one, leader.decoding.problem.timing, _FIRST) for one in others]
    return max([leader, *rivals], key=_merit_of_values)


def _cross_rhythm(observed: Observations, heard: FreeActivations, first: _Trial) -> _Trial | None:
    """The take with its threes as triplets, if twos against them make that far likelier.

    The networks hear mostly even threes as compound time, where such twos have no easy place.
    """
    settings, usual = observed.settings, first.guess
    if not usual.metre.compound or settings.tempo or settings.time_signature or settings.pickup:
        return None
    timing = first.decoding.problem.timing
    plain, *crossed = (
        _try(observed, heard, one, timing, _DEAF)
        for one in (usual, *(Guess(COMMON_TIME, usual.tempo * n / 3) for n in (2, 4)))
    )
    best = max(crossed, key=lambda trial: trial.decoding.log_evidence)
    lead = (best.decoding.log_evidence - plain.decoding.log_evidence) / len(best.decoding.ticks)
    return best if lead > _CROSS_RHYTHM_LEAD else None


def _merit_of_values(trial: _Trial) -> float:
    decoding = trial.decoding
    penalty = _RUBATO_TOLL.get(decoding.problem.timing.sway, 0) * len(decoding.ticks)
    return decoding.log_evidence - penalty + 5 * float(np.log(trial.guess.chance))


def _merit_of_bars(observed: Observations, heard: FreeActivations, trial: _Trial) -> float:
    """Under the right metre the bars repeat, which the piece-specific prior rewards."""
    decoding, metre = trial.decoding, trial.guess.metre
    if observed.settings.adapt:
        decoding = decode(decoding.problem, _WIDTH, decoding.steps)
    problem, ticks = decoding.problem, decoding.ticks
    places = problem.place[ticks % len(problem.place)]
    evidence = decoding.log_evidence - problem.place_score[np.arange(len(ticks)), places].sum()
    if observed.settings.pickup is not None:
        ticks = Candidate(metre, decoding, 1).with_pickup(observed.settings.pickup).decoding.ticks
    fit = heard_places(heard, metre, ticks) if metre in METRES else 0
    penalty = np.interp(trial.guess.tempo, *_SLOW_EIGHTHS_TOLL) if metre.compound else 0
    return float(np.log(trial.guess.chance) + evidence / len(ticks) ** 0.5 + 3 * fit - penalty)


def _try(
    observed: Observations, heard: FreeActivations, one: Guess, timing: Timing, trust: _Trust
) -> _Trial:
    problem = _pose(observed, heard, one, timing, trust)
    return _Trial(one, decode(opening_of(problem, AUDITION), _WIDTH))


def _whole(
    observed: Observations, heard: FreeActivations, trial: _Trial, trust: _Trust
) -> Decoding:
    if len(observed.groups) <= AUDITION:
        return trial.decoding
    return decode(_pose(observed, heard, trial.guess, trial.decoding.problem.timing, trust), _WIDTH)


def _pose(
    observed: Observations, heard: FreeActivations, one: Guess, timing: Timing, trust: _Trust
) -> Problem:
    settings = observed.settings
    opening = None if settings.pickup is None else -settings.pickup % one.metre.bar
    space = bar_state_space(one.metre).restricted(settings.shortest, settings.triplets, opening)
    openings = np.flatnonzero(space.place >= 0)
    if opening is not None and one.metre in METRES:
        # Held to the very place, the search would only slip to the bar lines that it prefers.
        # So it may open on any eighth, and the result is moved afterwards.
        openings = openings[(openings - int(opening * QUARTER)) % EIGHTH == 0]
    elif opening is not None:
        openings = np.array([int(opening * QUARTER)])
    share = observed.prior.network_share
    if settings.tempo:
        # A network that hears another tempo is describing other note values.
        share *= min(1.0, 5 * belief_near(heard.belief.sum(axis=0), one.tempo))
        timing = timing._replace(leeway=_LEEWAY_OF_GIVEN_TEMPO)
    place_score = share * trust.place * heard.place
    if one.metre not in METRES:
        place_score[:] = 0
        place_score[0] = (
            2 * heard.place[0]
        )  # it can still tell a pickup, but not such a bar's beats
    return Problem(
        observed.groups.seconds,
        60 / one.tempo,
        False,
        timing,
        space.place,
        space.in_beat,
        openings,
        observed.prior.steps(space.metres, heard.styles()),
        place_score,
        value_scores(observed, share * trust.value * heard.value),
    )
