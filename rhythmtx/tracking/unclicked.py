"""Finds the rhythm of a take that has no click: first its note values, then its bars."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rhythmtx.arrays import Ints
from rhythmtx.metre import COMMON_TIME
from rhythmtx.settings import TEMPO_RANGE
from rhythmtx.tracking.beam import Problem
from rhythmtx.tracking.decoding import Decoding, Hearing, adapt, decode, opening_of, value_scores
from rhythmtx.tracking.grid import EIGHTH, METRES, QUARTER
from rhythmtx.tracking.guesses import Guess, belief_near, guess
from rhythmtx.tracking.impression import AUDITION, FreeImpression, hear_freely
from rhythmtx.tracking.periods import describe_periods
from rhythmtx.tracking.readings import Candidate, heard_places, place_bar_lines, with_figures
from rhythmtx.tracking.ruler import bar_ruler
from rhythmtx.tracking.timing import FREE, SUPPLE, UNCLICKED, Timing

_WIDTH = 32
_FIRST_GUESSES, _GUESSES = 3, 6
_FIRST_SHARE = 0.35  # of the first network in the second listening
_LEEWAY_OF_GIVEN_TEMPO = 1.3
# Nats a stroke. Rubato can explain away any rhythm, so it has to earn its place.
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
    decoding: Decoding  # of the first AUDITION strokes


def track(hearing: Hearing) -> list[Candidate]:
    """The chosen reading, decoded whole, and then its rivals."""
    settings = hearing.settings
    heard = _listen(hearing)
    first, trust = _first_reading(hearing, heard), _FIRST
    if crossed := _cross_rhythm(hearing, heard, first):
        first, trust = crossed, _DEAF
        tempo = float(np.clip(first.guess.tempo, *TEMPO_RANGE))
        hearing = replace(hearing, settings=replace(settings, tempo=tempo))
    heard = listen_again(hearing, _whole(hearing, heard, first, trust).ticks, heard)

    timing = first.decoding.problem.timing
    guesses = guess(heard, hearing.settings)[:_GUESSES]
    trials = [_try(hearing, heard, one, timing, _SECOND) for one in guesses]
    scores = np.array([_merit_of_bars(hearing, heard, trial) for trial in trials])
    chances = np.exp(scores - np.logaddexp.reduce(scores)).tolist()
    candidates = [
        Candidate(trial.guess.metre, trial.decoding, chance)
        for trial, chance in zip(trials, chances, strict=True)
    ]
    winner = int(scores.argmax())
    decoding = _whole(hearing, heard, trials[winner], _SECOND)
    best = replace(candidates.pop(winner), decoding=decoding)
    if problem := with_figures(best, hearing, heard):
        decoding = decode(problem, _WIDTH)
    if settings.pickup is not None and timing.rubato:
        decoding = _anchored(best, decoding, settings.pickup)
    best = replace(best, decoding=adapt(decoding, hearing, _WIDTH))
    if settings.pickup is not None:
        return [one.with_pickup(settings.pickup) for one in (best, *candidates)]
    return [*place_bar_lines(best, hearing, heard), *candidates]


def listen_again(
    hearing: Hearing, ticks: Ints, first: FreeImpression | None = None
) -> FreeImpression:
    """Adds the opinion of the network that is told the values, by `ticks` of shape (strokes,)."""
    periods = describe_periods(hearing.performance, hearing.strokes, ticks)
    second = hear_freely(hearing.prior.bar_network(np.hstack([hearing.features, periods])))
    return second.blended(first or _listen(hearing), _FIRST_SHARE)


def _anchored(candidate: Candidate, decoding: Decoding, pickup: Fraction) -> Decoding:
    """A search from the given pickup, if rubato makes that nearly as good as `decoding`.

    Then it was the opening that misled, and the later bar lines should stay where they are.
    """
    problem, opening = decoding.problem, candidate.with_pickup(pickup).decoding.ticks[:1]
    if opening[0] not in problem.openings:
        return decoding
    anchored = decode(problem._replace(openings=opening), _WIDTH)
    return anchored if anchored.log_evidence > decoding.log_evidence - _ANCHOR_COST else decoding


def _listen(hearing: Hearing) -> FreeImpression:
    free, deep = hearing.prior.free_networks
    return hear_freely((free(hearing.features) + deep(hearing.features)) / 2)


def _first_reading(hearing: Hearing, heard: FreeImpression) -> _Trial:
    """The note values and the manner of keeping time. The bar lines are only a by-product."""
    likeliest, *others = guess(heard, hearing.settings)[:_FIRST_GUESSES]
    manners = (_try(hearing, heard, likeliest, timing, _FIRST) for timing in UNCLICKED)
    leader = max(manners, key=_merit_of_values)
    rivals = [_try(hearing, heard, one, leader.decoding.problem.timing, _FIRST) for one in others]
    return max([leader, *rivals], key=_merit_of_values)


def _cross_rhythm(hearing: Hearing, heard: FreeImpression, first: _Trial) -> _Trial | None:
    """The take with its threes as triplets, if twos against them make that far likelier.

    The networks hear mostly even threes as compound time, where such twos have no easy place.
    """
    settings, usual = hearing.settings, first.guess
    if not usual.metre.compound or settings.tempo or settings.time_signature or settings.pickup:
        return None
    timing = first.decoding.problem.timing
    plain, *crossed = (
        _try(hearing, heard, one, timing, _DEAF)
        for one in (usual, *(Guess(COMMON_TIME, usual.tempo * n / 3) for n in (2, 4)))
    )
    best = max(crossed, key=lambda trial: trial.decoding.log_evidence)
    lead = (best.decoding.log_evidence - plain.decoding.log_evidence) / len(best.decoding.ticks)
    return best if lead > _CROSS_RHYTHM_LEAD else None


def _merit_of_values(trial: _Trial) -> float:
    decoding = trial.decoding
    toll = _RUBATO_TOLL.get(decoding.problem.timing.sway, 0) * len(decoding.ticks)
    return decoding.log_evidence - toll + 5 * float(np.log(trial.guess.chance))


def _merit_of_bars(hearing: Hearing, heard: FreeImpression, trial: _Trial) -> float:
    """Under the right metre the bars repeat, which the piece-specific prior rewards."""
    decoding, metre = trial.decoding, trial.guess.metre
    if hearing.settings.adapt:
        decoding = decode(decoding.problem, _WIDTH, decoding.steps)
    problem, ticks = decoding.problem, decoding.ticks
    places = problem.place[ticks % len(problem.place)]
    evidence = decoding.log_evidence - problem.place_score[np.arange(len(ticks)), places].sum()
    if hearing.settings.pickup is not None:
        ticks = Candidate(metre, decoding, 1).with_pickup(hearing.settings.pickup).decoding.ticks
    fit = heard_places(heard, metre, ticks) if metre in METRES else 0
    toll = np.interp(trial.guess.tempo, *_SLOW_EIGHTHS_TOLL) if metre.compound else 0
    return float(np.log(trial.guess.chance) + evidence / len(ticks) ** 0.5 + 3 * fit - toll)


def _try(
    hearing: Hearing, heard: FreeImpression, one: Guess, timing: Timing, trust: _Trust
) -> _Trial:
    problem = _pose(hearing, heard, one, timing, trust)
    return _Trial(one, decode(opening_of(problem, AUDITION), _WIDTH))


def _whole(hearing: Hearing, heard: FreeImpression, trial: _Trial, trust: _Trust) -> Decoding:
    if len(hearing.strokes) <= AUDITION:
        return trial.decoding
    return decode(_pose(hearing, heard, trial.guess, trial.decoding.problem.timing, trust), _WIDTH)


def _pose(
    hearing: Hearing, heard: FreeImpression, one: Guess, timing: Timing, trust: _Trust
) -> Problem:
    settings = hearing.settings
    opening = None if settings.pickup is None else -settings.pickup % one.metre.bar
    ruler = bar_ruler(one.metre).restricted(settings.shortest, settings.triplets, opening)
    openings = np.flatnonzero(ruler.place >= 0)
    if opening is not None and one.metre in METRES:
        # Held to the very place, the search would only slip to the bar lines that it prefers.
        # So it may open on any eighth, and the result is moved afterwards.
        openings = openings[(openings - int(opening * QUARTER)) % EIGHTH == 0]
    elif opening is not None:
        openings = np.array([int(opening * QUARTER)])
    share = hearing.prior.network_share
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
        hearing.strokes.seconds,
        60 / one.tempo,
        False,
        timing,
        ruler.place,
        ruler.in_beat,
        openings,
        hearing.prior.steps(ruler.metres, heard.styles()),
        place_score,
        value_scores(hearing, share * trust.value * heard.value),
    )
