"""Finds the tempo, metre and bar lines of a take that has no click."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rhythmtx.arrays import Floats, Ints
from rhythmtx.barlines import Grid
from rhythmtx.metre import Metre
from rhythmtx.timeline import TempoMap
from rhythmtx.tracking.beam import Problem
from rhythmtx.tracking.decoding import Decoding, Hearing, adapt, decode, opening_of, value_scores
from rhythmtx.tracking.features import moving_mean
from rhythmtx.tracking.grid import METRES, QUARTER, bar_ticks
from rhythmtx.tracking.impression import TEMPOS, FreeImpression, hear_freely
from rhythmtx.tracking.periods import describe_periods
from rhythmtx.tracking.ruler import bar_ruler
from rhythmtx.tracking.timing import UNCLICKED, Timing

WIDTH = 48
AUDITION = 400  # strokes on which readings compete
PLACE_WEIGHT = 0.5
_VALUE_WEIGHT = 0.25
_METRE_WEIGHT = 0.5
_FIRST_PLACE_WEIGHT = 0.1
_FIRST_GUESSES, _GUESSES = 3, 8
_TEMPERING = 0.1


@dataclass(frozen=True)
class Guess:
    metre: Metre
    tempo: float  # quarters a minute
    chance: float  # by the network alone


@dataclass(frozen=True, eq=False)
class Candidate:
    guess: Guess
    decoding: Decoding
    probability: float

    def grid(self) -> Grid:
        metre = self.guess.metre
        return Grid(_beat_map(self.decoding, metre), ((Fraction(0), metre),))


def track(hearing: Hearing) -> list[Candidate]:
    """The chosen reading, decoded whole; then its rivals, decoded over the opening only."""
    first = first_reading(hearing)
    heard = listen_again(hearing, first.ticks)
    best, *rivals = audition(hearing, heard, first.problem.timing)
    decoding = _whole(hearing, heard, best.guess, best.decoding, PLACE_WEIGHT)
    return [replace(best, decoding=adapt(decoding, hearing, WIDTH)), *rivals]


def first_reading(hearing: Hearing) -> Decoding:
    """The note values and the manner of keeping time. The bar lines are only a by-product."""
    heard = hear_freely(hearing.prior.free_network(hearing.features))
    guesses = _guesses(hearing, heard)[:_FIRST_GUESSES]

    def attempt(guess: Guess, timing: Timing) -> tuple[Guess, Decoding]:
        problem = pose(hearing, heard, guess, timing, _FIRST_PLACE_WEIGHT)
        return guess, decode(opening_of(problem, AUDITION), WIDTH)

    def merit(trial: tuple[Guess, Decoding]) -> float:
        return trial[1].log_evidence + 3 * float(np.log(trial[0].chance))

    leader = max((attempt(guesses[0], timing) for timing in UNCLICKED), key=merit)
    others = [attempt(guess, leader[1].problem.timing) for guess in guesses[1:]]
    return _whole(hearing, heard, *max(leader, *others, key=merit), _FIRST_PLACE_WEIGHT)


def listen_again(hearing: Hearing, ticks: Ints) -> FreeImpression:
    """The opinion of the network that is told the note values, by `ticks` of shape (strokes,)."""
    periods = describe_periods(hearing.performance, hearing.strokes, ticks)
    return hear_freely(hearing.prior.bar_network(np.hstack([hearing.features, periods])))


def audition(hearing: Hearing, heard: FreeImpression, timing: Timing) -> list[Candidate]:
    """A search for each guess. The first candidate is the one that the others agree with most."""
    tried = [
        (
            guess,
            decode(opening_of(pose(hearing, heard, guess, timing, PLACE_WEIGHT), AUDITION), WIDTH),
        )
        for guess in _guesses(hearing, heard)
    ]
    scores = np.array([_score(heard, guess, decoding) for guess, decoding in tried])
    chances = np.exp(scores - np.logaddexp.reduce(scores)).tolist()
    candidates = [Candidate(*pair, chance) for pair, chance in zip(tried, chances, strict=True)]
    support = [
        sum(other.probability * agreement(one, other) for other in candidates)
        + 0.1 * one.guess.chance
        for one in candidates
    ]
    return [candidates.pop(int(np.argmax(support))), *candidates]


def _whole(
    hearing: Hearing, heard: FreeImpression, guess: Guess, opening: Decoding, place_weight: float
) -> Decoding:
    if len(opening.ticks) == len(hearing.strokes):
        return opening
    return decode(pose(hearing, heard, guess, opening.problem.timing, place_weight), WIDTH)


def _score(heard: FreeImpression, guess: Guess, decoding: Decoding) -> float:
    metre = heard.metre[:AUDITION, METRES.index(guess.metre)] if guess.metre in METRES else 0
    evidence = decoding.log_evidence + _METRE_WEIGHT * np.sum(metre)
    return float(_TEMPERING * evidence + np.log(guess.chance))


def agreement(one: Candidate, other: Candidate) -> float:
    """The share of strokes at the same place, where a bar may be twice or half the other's."""
    mine, theirs = (c.decoding.ticks / bar_ticks(c.guess.metre) for c in (one, other))
    shares = [
        np.mean(np.abs((short - times * long + 0.5) % 1 - 0.5) < 0.01)
        for short, long, times in ((mine, theirs, 1), (mine, theirs, 2), (theirs, mine, 2))
    ]
    return float(max(shares))


def pose(
    hearing: Hearing, heard: FreeImpression, guess: Guess, timing: Timing, place_weight: float
) -> Problem:
    settings = hearing.settings
    opening = None if settings.pickup is None else -settings.pickup % guess.metre.bar
    ruler = bar_ruler(guess.metre).restricted(settings.shortest, settings.triplets, opening)
    place_score = place_weight * heard.place
    if guess.metre not in METRES:
        place_score[1:] = 0  # the network can still tell a pickup, but not such a bar's beats
    return Problem(
        hearing.strokes.seconds,
        60 / guess.tempo,
        False,
        timing,
        ruler.place,
        ruler.in_beat,
        np.flatnonzero(ruler.place >= 0) if opening is None else np.array([int(opening * QUARTER)]),
        hearing.prior.steps(ruler.metres, heard.styles()),
        place_score,
        value_scores(hearing, _VALUE_WEIGHT * heard.value),
    )


def _guesses(hearing: Hearing, heard: FreeImpression) -> list[Guess]:
    """The peaks of the network's belief over metre and tempo that the user allows, best first."""
    settings = hearing.settings
    belief = np.exp(heard.metre[:AUDITION, :, None] + heard.tempo[:AUDITION]).mean(axis=0)
    beliefs = dict(zip(METRES, belief.astype(np.float64) + 1e-12, strict=True))
    if signature := settings.time_signature:
        beliefs = {signature: beliefs.get(signature, sum(beliefs.values(), np.zeros(len(TEMPOS))))}
    else:
        if settings.swing:
            beliefs = {metre: row for metre, row in beliefs.items() if not metre.compound}
        if pickup := settings.pickup:
            beliefs = {
                metre: row for metre, row in beliefs.items() if pickup < metre.bar
            } or beliefs
    guesses = [g for metre, row in beliefs.items() for g in _peaks(metre, row, settings.tempo)]
    guesses = sorted(guesses, key=lambda guess: -guess.chance)[:_GUESSES]
    total = sum(guess.chance for guess in guesses)
    return [replace(guess, chance=guess.chance / total) for guess in guesses]


def _peaks(metre: Metre, belief: Floats, tempo: float | None) -> list[Guess]:
    octaves = np.log2(TEMPOS)
    if tempo:
        weights = np.exp(-(((octaves - np.log2(tempo)) / 0.3) ** 2)) + 1e-9
        return [Guess(metre, tempo, float(belief @ weights))]
    guesses = []
    for _ in range(3):
        near = np.abs(octaves - octaves[belief.argmax()]) < 0.4
        peak = 2 ** np.average(octaves[near], weights=belief[near])
        guesses.append(Guess(metre, float(peak), float(belief[near].sum())))
        belief = np.where(near, 1e-15, belief)
    return guesses


def _beat_map(decoding: Decoding, metre: Metre) -> TempoMap:
    """Where the player's beats fell, from the bar of the first stroke to past the last."""
    problem = decoding.problem
    ticks, first, size = np.unique(decoding.ticks, return_index=True, return_counts=True)
    quarters, seconds = ticks / QUARTER, np.add.reduceat(problem.seconds, first) / size
    if len(ticks) < 2:
        return TempoMap.steady(60 / problem.period, seconds[0] - quarters[0] * problem.period)
    period = (seconds[-1] - seconds[0]) / (quarters[-1] - quarters[0])
    in_bar = np.flatnonzero(bar_ruler(metre).in_beat == 0) / QUARTER
    beats = (np.arange(0, quarters[-1] + 2 * metre.bar, float(metre.bar))[:, None] + in_bar).ravel()
    ahead = np.interp(beats, quarters, seconds - period * quarters)
    if not problem.timing.rubato:
        ahead = moving_mean(
            moving_mean(ahead, 2), 1
        )  # in strict time, a late note is not a late beat
    times = period * beats + ahead
    floor = 0.1 * period * beats  # no beat may be ten times as fast as the average
    return TempoMap(beats, np.maximum.accumulate(times - floor) + floor)
