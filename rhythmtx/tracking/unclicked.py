"""Finds the tempo, metre and bar lines of a take that has no click."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rhythmtx.arrays import Floats
from rhythmtx.metre import Metre
from rhythmtx.timeline import TempoMap
from rhythmtx.tracking.beam import Problem
from rhythmtx.tracking.decoding import Decoding, Hearing, adapt, decode, opening_of, value_scores
from rhythmtx.tracking.features import describe, moving_mean
from rhythmtx.tracking.grid import METRES, QUARTER, bar_ticks
from rhythmtx.tracking.impression import TEMPOS, FreeImpression, listen_freely
from rhythmtx.tracking.ruler import bar_ruler
from rhythmtx.tracking.timing import STRICT, UNCLICKED, Timing

WIDTH = 48
AUDITION = 400  # strokes on which readings compete
PLACE_WEIGHT = 0.5
_VALUE_WEIGHT = 0.4
_METRE_WEIGHT = 0.5
_GUESSES = 8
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


def listen(hearing: Hearing) -> FreeImpression:
    features = describe(hearing.performance, hearing.strokes)
    return listen_freely(hearing.prior.free_network, features)


def track(hearing: Hearing) -> list[Candidate]:
    """The chosen reading, decoded whole; then its rivals, decoded over the opening only."""
    heard = listen(hearing)
    best, *rivals = audition(hearing, heard)
    decoding = best.decoding
    if len(hearing.strokes) > AUDITION:
        decoding = decode(pose(hearing, heard, best.guess, decoding.problem.timing), WIDTH)
    return [replace(best, decoding=adapt(decoding, hearing, WIDTH)), *rivals]


def audition(hearing: Hearing, heard: FreeImpression) -> list[Candidate]:
    """A search for each guess. The first candidate is the one that the others agree with most."""
    guesses = _guesses(hearing, heard)

    def attempt(guess: Guess, timing: Timing) -> Decoding:
        return decode(opening_of(pose(hearing, heard, guess, timing), AUDITION), WIDTH)

    first = max((attempt(guesses[0], t) for t in UNCLICKED), key=lambda d: d.log_evidence)
    decodings = [first, *(attempt(guess, first.problem.timing) for guess in guesses[1:])]
    tried = list(zip(guesses, decodings, strict=True))
    scores = np.array([_score(heard, guess, decoding) for guess, decoding in tried])
    probabilities = np.exp(scores - np.logaddexp.reduce(scores))
    candidates = [
        Candidate(*pair, p) for pair, p in zip(tried, probabilities.tolist(), strict=True)
    ]
    support = [
        sum(other.probability * agreement(one, other) for other in candidates)
        + 0.1 * one.guess.chance
        for one in candidates
    ]
    best = candidates.pop(int(np.argmax(support)))
    return [best, *sorted(candidates, key=lambda one: -one.probability)]


def _score(heard: FreeImpression, guess: Guess, decoding: Decoding) -> float:
    metre = heard.metre[:AUDITION, METRES.index(guess.metre)] if guess.metre in METRES else 0
    evidence = decoding.log_evidence + _METRE_WEIGHT * np.sum(metre)
    return float(_TEMPERING * evidence + np.log(guess.chance))


def agreement(one: Candidate, other: Candidate) -> float:
    """The share of strokes at the same place, where a bar may be twice or half the other's."""
    bars = [c.decoding.ticks / bar_ticks(c.guess.metre) for c in (one, other)]
    shares = [
        np.mean(np.abs((short - times * long + 0.5) % 1 - 0.5) < 0.01)
        for short, long, times in ((*bars, 1), (*bars, 2), (*bars[::-1], 2))
    ]
    return float(max(shares))


def pose(hearing: Hearing, heard: FreeImpression, guess: Guess, timing: Timing) -> Problem:
    settings = hearing.settings
    opening = None if settings.pickup is None else -settings.pickup % guess.metre.bar
    ruler = bar_ruler(guess.metre).restricted(settings.shortest, settings.triplets, opening)
    place_score = PLACE_WEIGHT * heard.place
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


def beat_map(decoding: Decoding, metre: Metre) -> TempoMap:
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
    if problem.timing == STRICT:
        ahead = moving_mean(ahead, 1)  # in strict time, a late note is not a late beat
    times = period * beats + ahead
    floor = 0.1 * period * beats  # no beat may be ten times as fast as the average
    return TempoMap(beats, np.maximum.accumulate(times - floor) + floor)
