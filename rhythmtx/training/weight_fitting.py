"""Fits `Weights` on graded takes: readings, sections, the decoder, the click, then confidence."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.inference.softmax import softmax
from rhythmtx.tracking.choosing import all_options
from rhythmtx.tracking.confidence import bar_signs
from rhythmtx.tracking.prior import Prior
from rhythmtx.tracking.rereading import believe
from rhythmtx.tracking.weights import Weights
from rhythmtx.training.graded import GradedTake, percentages
from rhythmtx.training.hearings import Hearing
from rhythmtx.training.repertoire import Repertoire
from rhythmtx.training.sampling import Sampler

SIMULATED = "simulated-free"
SETS = {
    **{"concert-free": 4, "medley-free": 1.5, "piano-free": 1.5, "melody-free": 1},
    **{"song-free": 1.5, "keys-free": 0.5, "heard-free": 0.5, "pop-free": 0.5, SIMULATED: 3},
    **{"piano-click": 1, "melody-click": 1, "song-click": 1, "pop-click": 1},
}
"""How much each counts: roughly by the number of independent bars in it."""
_RECORDINGS = 300  # simulated ones

# The factor by which each weight is tried.
_SECTIONS = dict.fromkeys(
    (
        *("switch_paused", "rescaled", "nested", "same_pulse", "sway", "trend"),
        *("seam", "switch_seam", "change", "alike", "length"),
    ),
    1.8,
)
_DECODING = dict.fromkeys(
    (
        *("in_beat", "beat", "half", "sung", "opening", "closing", "slot", "timing", "figures"),
        *("piece", "repeat_value", "repeat_place", "steady", "timing_even", "linger", "spread"),
    ),
    1.8,
) | {"cut": 1.4}
_CLICKED = dict.fromkeys(
    ("laid_on_network", "clicked_place", "clicked_value", "laid_on", "laid_on_freedom"), 1.4
)
# The least gain, in points, for which a weight moves. Less is chance, and far more so for a
# reading, which stakes a whole take.
_WORTH, _WORTH_OF_READING = 0.1, 0.4
# Points for each percent wrong. A wrong value costs a reader about as much as three bar lines.
_POINTS = {"value": 3, "bars": 1, "place": 0.4, "signature": 0.4, "beats": 0.2, "scale": 0.1}
_NEAR_MISS = 12.0  # points behind the best reading at which one counts 1 / e as right
_RIDGE = 100.0  # for each squared step of a weight, in units of its sign's spread
# Reading odds that keep their first values: the two for levels, the verdict, the lilt, slow
# triplets, an ostinato and a slow 6/8. They decide plain cases such as a steady waltz, of which the
# takes have too few.
_HELD = [1, 2, 5, 6, 7, 8, 15]
_BAR_RIDGE = 3000.0  # the same for confidence: far more, since the bars of a take err together
_BAR_SETS = SETS | {SIMULATED: 1}  # easy takes would make it too sure of concert ones

Hearings = Mapping[str, list[Hearing]]


def simulated_takes(held_out: Repertoire) -> list[GradedTake]:
    """The real takes have few dances, odd metres or steady pianists, and those must not suffer."""
    sampler, rng = Sampler(held_out), np.random.default_rng(0)
    return [GradedTake.simulated(sampler.recording(rng), rng) for _ in range(_RECORDINGS)]


def points(counts: Counter[str]) -> float:
    return sum(_POINTS[name] * wrong for name, wrong in percentages(counts).items())


def loss(hearings: Hearings, measure: Callable[[Hearing], Counter[str]], weights: Weights) -> float:
    total = 0.0
    for name, members in hearings.items():
        counts: Counter[str] = Counter()
        for hearing in members:
            hearing.weigh(weights)
            counts.update(measure(hearing))
        total += SETS[name] * points(counts)
    return total / sum(SETS[name] for name in hearings)


def descend(
    weights: Weights,
    steps: Mapping[str, float],
    cost: Callable[[Weights], float],
    worth: float = _WORTH,
) -> Weights:
    """Moves one weight at a time while that pays. One sweep, since more would fit chance."""
    least = cost(weights)
    for name, step in steps.items():
        for way in (1, -1):
            before = weights
            for tried in _further(before, name, step, way):
                if (found := cost(tried)) > least - worth:
                    break
                weights, least = tried, found
                logging.getLogger("rhythmtx").info(
                    "%s = %.3g: %.2f", name, getattr(tried, name), least
                )
            if weights is not before:
                break
    return weights


def _further(weights: Weights, name: str, step: float, way: float) -> Iterator[Weights]:
    for count in (1, 2, 3):
        change: dict[str, Any] = {name: getattr(weights, name) * step ** (way * count)}
        yield weights._replace(**change)


def fit_weights(takes: Mapping[str, list[GradedTake]], prior: Prior) -> Weights:
    free, clicked = (
        {
            name: [Hearing.of(take, prior) for take in members]
            for name, members in takes.items()
            if name.endswith(kind)
        }
        for kind in ("-free", "-click")
    )
    weights = Weights(reading_odds=reading_odds(free, Weights()))
    weights = descend(weights, _SECTIONS, partial(loss, free, Hearing.reread), _WORTH_OF_READING)
    loss(free, Hearing.reread, weights)  # leaves the sections of the best weights
    # On takes like those that it learned from, the network would seem to need no other evidence.
    real = {name: members for name, members in free.items() if name != SIMULATED}
    weights = descend(weights, _DECODING, partial(loss, real, Hearing.errors))
    weights = descend(weights, _CLICKED, partial(loss, clicked, Hearing.clicked_errors))
    return weights._replace(bar_odds=bar_odds(free, weights))


def reading_odds(hearings: Hearings, weights: Weights) -> tuple[float, ...]:
    """Makes each section's least wrong readings the likeliest, and stays near the given odds."""
    choices: list[tuple[Floats, Floats, float]] = []
    for name, members in hearings.items():
        roots = sum(len(hearing.observed.groups) ** 0.5 for hearing in members)
        for hearing in members:
            hearing.weigh(weights)
            for options in all_options(hearing.observed, believe(hearing.observed)):
                costs = np.array([points(hearing.misreading(each.section)) for each in options])
                worth = SETS[name] * len(options[0].section.periods) ** 0.5 / roots
                signs = np.array([each.signs for each in options])
                choices.append((signs, np.exp((costs.min() - costs) / _NEAR_MISS), worth))
    return fit_choices(choices, np.array(weights.reading_odds), _HELD)


def fit_choices(
    choices: list[tuple[Floats, Floats, float]], start: Floats, held: list[int]
) -> tuple[float, ...]:
    """Odds for a softmax over options, by Fisher scoring.

    A choice has the (options, signs) of its options, how right each is, and how much it counts.
    """
    usual = np.mean([worth for *_, worth in choices])
    spread = np.mean([signs.var(axis=0) for signs, *_ in choices], axis=0)
    odds, ridge = start.copy(), np.diag(2 * _RIDGE * spread / spread[0] + 1e-6)
    ridge[held, held] = 1e9
    for _ in range(20):
        slope, curvature = ridge @ (start - odds), ridge.copy()
        for signs, right, worth in choices:
            chances = softmax(signs @ odds)
            centred = signs - chances @ signs
            slope += worth / usual * (chances * right) @ centred / (chances @ right + 1e-12)
            curvature += worth / usual * (centred.T * chances) @ centred
        odds += np.linalg.solve(curvature, slope)
    return tuple(odds.tolist())


def bar_odds(hearings: Hearings, weights: Weights) -> tuple[float, ...]:
    """A logistic regression, by Newton's method, of whether a bar has no wrong bar line."""
    signs: list[Floats] = []
    right: list[Floats] = []
    counts: list[Floats] = []
    for name, hearing in (
        (name, hearing) for name, members in hearings.items() for hearing in members
    ):
        hearing.weigh(weights)
        rhythm = hearing.decode()
        wrong = np.zeros(len(hearing.observed.groups))
        wrong[hearing.groups_of(hearing.take.wrong_lines(rhythm.quarters, rhythm.metres))] = 1
        for barring in hearing.barrings:
            of_bars, bar_of = bar_signs(hearing.observed, barring)
            signs.append(of_bars)
            counts.append(np.full(len(of_bars), _BAR_SETS[name]))
            right.append(1.0 * (np.bincount(bar_of, wrong[barring.section.rows]) == 0))
    features, answers, worth = np.vstack(signs), np.concatenate(right), np.concatenate(counts)
    odds, ridge = np.zeros(features.shape[1]), np.diag(_BAR_RIDGE * features.var(axis=0) + 1e-6)
    for _ in range(12):
        chances = 1 / (1 + np.exp(-features @ odds))
        curvature = (features.T * worth * chances * (1 - chances)) @ features + ridge
        odds += np.linalg.solve(
            curvature, features.T @ (worth * (answers - chances)) - ridge @ odds
        )
    return tuple(odds.tolist())
