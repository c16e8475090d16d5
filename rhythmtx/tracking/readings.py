"""Weighs the readings of a take without a click: metre, tempo, and where the bar lines fall."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.barlines import BeatGrid
from rhythmtx.core.metre import Metre
from rhythmtx.core.timeline import TempoMap
from rhythmtx.tracking.activations import FreeActivations
from rhythmtx.tracking.beam import Problem
from rhythmtx.tracking.decoding import Decoding, Observations
from rhythmtx.tracking.features import moving_mean
from rhythmtx.tracking.figures import Line, onset_scores, phase_scores
from rhythmtx.tracking.grid import (
    EIGHTH,
    LONGEST,
    METRES,
    PLACE_METRE,
    PLACE_TICK,
    QUARTER,
    SIXTEENTH,
    SUNG_STYLES,
    VALUE_KIND,
    bar_ticks,
)
from rhythmtx.tracking.state_space import bar_state_space

# Neighbouring groups repeat one another's evidence, so the networks' log probabilities are
# averaged over groups, and the prior's are summed over the root of their number.
_PRIOR_WEIGHT = 0.3
_FIGURE_WEIGHT = 2.0  # in a search
_SUNG = 0.2
_SURENESS = 0.6  # the networks, the prior and the figures share much of their evidence
_HALVED = {
    Metre(4, 4): Metre(2, 4),
    Metre(2, 2): Metre(2, 4),
    Metre(6, 8): Metre(3, 8),
    Metre(12, 8): Metre(6, 8),
}
# Against 1 for bar lines in the wrong place: in instrumental music, and in songs.
_COST_OF_HALVING = (0.3, 0.15)


@dataclass(frozen=True, eq=False)
class Candidate:
    metre: Metre
    decoding: Decoding
    probability: float

    def with_pickup(self, pickup: Fraction) -> Candidate:
        """The same values, under bar lines that come `pickup` quarters after the first group."""
        ticks = self.decoding.ticks
        moved = ticks - ticks[0] + int(-pickup % self.metre.bar * QUARTER)
        return replace(self, decoding=replace(self.decoding, ticks=moved))

    def grid(self) -> BeatGrid:
        return BeatGrid(_beat_map(self.decoding, self.metre), ((Fraction(0), self.metre),))


def heard_places(heard: FreeActivations, metre: Metre, ticks: Ints) -> float:
    """The networks' mean log probability of the places that `ticks` take in `metre`."""
    places = bar_state_space(metre).place[ticks % bar_ticks(metre)]
    return float(heard.place[np.arange(len(ticks)), places].mean())


def with_figures(best: Candidate, observed: Observations, heard: FreeActivations) -> Problem | None:
    """For a song, `best`'s problem and what its figures say, which finds the bar after a rest."""
    metre, ticks, problem = best.metre, best.decoding.ticks, best.decoding.problem
    if metre not in METRES or (sung := _sung_share(observed, heard)) <= _SUNG:
        return None
    line = Line.on_top(ticks, observed.groups.top)
    by_shift = onset_scores(observed.prior.figure_weights, line, metre)
    places = np.flatnonzero(METRES.index(metre) == PLACE_METRE)
    shifts = np.round((PLACE_TICK[places] - ticks[:, None]) / SIXTEENTH).astype(np.int64)
    scores = by_shift[shifts % len(by_shift), np.searchsorted(line.ticks, ticks)[:, None]]
    place_score = problem.place_score.copy()
    place_score[:, places] += _FIGURE_WEIGHT * sung * scores
    return problem._replace(place_score=place_score)


def _sung_share(observed: Observations, heard: FreeActivations) -> float:
    """The figures were learned from sung melodies, and mislead elsewhere."""
    return float(heard.styles()[:SUNG_STYLES].sum() * observed.prior.network_share)


def place_bar_lines(
    best: Candidate, observed: Observations, heard: FreeActivations
) -> list[Candidate]:
    """`best` with its bar lines at each eighth, the one to write first.

    Where either half of the bar might be the first, bars half as long are right both ways.
    """
    metre, ticks = best.metre, best.decoding.ticks
    if metre not in METRES:
        return [best]
    shifts = range(0, bar_ticks(metre), EIGHTH)
    scores = np.array([_phase_score(best, heard, ticks + shift) for shift in shifts])
    line = Line.on_top(ticks, observed.groups.top)
    if (sung := _sung_share(observed, heard)) > _SUNG:
        scores += sung * phase_scores(observed.prior.figure_weights, line, metre)[::2]
    scores *= _SURENESS
    chances: Floats = np.exp(scores - np.logaddexp.reduce(scores))

    def barred(phase: int, metre: Metre, chance: float) -> Candidate:
        candidate = Candidate(metre, best.decoding, float(best.probability * chance))
        return candidate.with_pickup(-Fraction(int(ticks[0]) + shifts[phase], QUARTER))

    order = np.argsort(-chances, kind="stable").tolist()
    either_half = chances + np.roll(chances, len(chances) // 2)
    may_halve = metre in _HALVED and not observed.settings.time_signature
    if may_halve and either_half.max() - chances.max() > _COST_OF_HALVING[sung > _SUNG]:
        # Each of the three has a part of what they claim in common.
        chances *= np.where(either_half == either_half.max(), 0.3, 1)
        halved = barred(int(either_half.argmax()), _HALVED[metre], 0.7 * either_half.max())
        return [halved, *(barred(phase, metre, chances[phase]) for phase in order)]
    return [barred(phase, metre, chances[phase]) for phase in order]


def _phase_score(candidate: Candidate, heard: FreeActivations, ticks: Ints) -> float:
    onsets = np.unique(ticks)
    values = np.minimum(np.diff(onsets), LONGEST)
    before = np.append(0, VALUE_KIND[values])[:-1]
    places = bar_state_space(candidate.metre).place[onsets[:-1] % bar_ticks(candidate.metre)]
    prior = np.log(candidate.decoding.problem.steps[places, before, values] + 1e-9).sum()
    heard_score = heard_places(heard, candidate.metre, ticks)
    return float(heard_score + _PRIOR_WEIGHT * prior / len(ticks) ** 0.5)


def _beat_map(decoding: Decoding, metre: Metre) -> TempoMap:
    """Where the player's beats fell, from the bar of the first group to past the last."""
    problem = decoding.problem
    ticks, first, size = np.unique(decoding.ticks, return_index=True, return_counts=True)
    quarters, seconds = ticks / QUARTER, np.add.reduceat(problem.seconds, first) / size
    if len(ticks) < 2:
        return TempoMap.steady(60 / problem.period, seconds[0] - quarters[0] * problem.period)
    period = (seconds[-1] - seconds[0]) / (quarters[-1] - quarters[0])
    in_bar = np.flatnonzero(bar_state_space(metre).in_beat == 0) / QUARTER
    beats = (np.arange(0, quarters[-1] + 2 * metre.bar, float(metre.bar))[:, None] + in_bar).ravel()
    ahead = np.interp(beats, quarters, seconds - period * quarters)
    if not problem.timing.rubato:
        ahead = moving_mean(
            moving_mean(ahead, 2), 1
        )  # in strict time, a late note is not a late beat
    times = period * beats + ahead
    floor = 0.1 * period * beats  # no beat may be ten times as fast as the average
    return TempoMap(beats, np.maximum.accumulate(times - floor) + floor)
