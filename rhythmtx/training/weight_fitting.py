"""Fits every one of `Weights` on graded takes."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from rhythmtx.tracking.choosing import all_options
from rhythmtx.tracking.confidence import bar_signs
from rhythmtx.tracking.prior import Prior
from rhythmtx.tracking.rereading import believe
from rhythmtx.tracking.weights import Weights
from rhythmtx.training.graded import GradedTake, percentages
from rhythmtx.training.hearings import Hearing
from rhythmtx.training.regressions import Choice, fit_choices, fit_logistic
from rhythmtx.training.repertoire import Repertoire
from rhythmtx.training.sampling import Sampler, plain_recording

REAL = {
    **{"concert-free": 4, "medley-free": 1.5, "piano-free": 1.5, "melody-free": 1},
    **{"song-free": 1.5, "keys-free": 0.5, "heard-free": 0.5, "pop-free": 0.5},
    **{"piano-click": 1, "melody-click": 1, "song-click": 1, "pop-click": 1},
}
"""How much each set counts: roughly by the number of independent bars in it."""
_SIMULATED, _PLAIN = "simulated-free", "plain-free"
_SETS = REAL | {_SIMULATED: 2, _PLAIN: 2}
_RECORDINGS = 200  # in each of those two
_CORRECTED = ("concert-free", "medley-free")


def _fields(first: str, last: str) -> tuple[str, ...]:
    return Weights._fields[Weights._fields.index(first) : Weights._fields.index(last) + 1]


SECTIONS, DECODING = _fields("nested", "change"), _fields("in_beat", "search_value")
CLICKED, CORRECTING = _fields("clicked_place", "laid_on_network"), _fields("taught", "doubt")

_STEP = 1.6  # the factor by which a weight is tried
# The least gain, in points, for which a weight moves. Less is chance, and far more so for a
# reading, which stakes a whole take.
_WORTH, _WORTH_OF_READING = 0.08, 0.3
# Points for each percent wrong. A wrong value costs a reader about as much as three bar lines.
_POINTS = {"value": 3, "bars": 1, "place": 0.4, "signature": 0.4, "beats": 0.2, "scale": 0.1}
_NEAR_MISS = 12.0  # points behind the best reading at which one counts 1 / e as right
_RIDGE, _BAR_RIDGE = 100.0, 3000.0  # far more for bars, since those of a take err together
_EASY = 0.3  # a factor for simulated bars, which would make it too sure of concert ones

Hearings = Mapping[str, list[Hearing]]


def simulated_takes(held_out: Repertoire) -> dict[str, list[GradedTake]]:
    """The real takes have few dances, odd metres or steady pianists, and those must not suffer."""
    rng = np.random.default_rng(0)
    return {
        name: [GradedTake.simulated(draw(rng), rng) for _ in range(_RECORDINGS)]
        for name, draw in ((_SIMULATED, Sampler(held_out).recording), (_PLAIN, plain_recording))
    }


def points(counts: Counter[str]) -> float:
    return sum(_POINTS[name] * wrong for name, wrong in percentages(counts).items())


def loss(hearings: Hearings, measure: Callable[[Hearing], Counter[str]], weights: Weights) -> float:
    total = 0.0
    for name, members in hearings.items():
        counts: Counter[str] = Counter()
        for hearing in members:
            hearing.weigh(weights)
            counts.update(measure(hearing))
        total += _SETS[name] * points(counts)
    return total / sum(_SETS[name] for name in hearings)


def descend(
    weights: Weights, names: Sequence[str], cost: Callable[[Weights], float], worth: float = _WORTH
) -> Weights:
    """Moves one weight at a time while that pays. One sweep, since more would fit chance."""
    least = cost(weights)
    for name in names:
        for way in (1, -1):
            before = weights
            for tried in _further(before, name, way):
                if (found := cost(tried)) > least - worth:
                    break
                weights, least = tried, found
                logging.getLogger("rhythmtx").info(
                    "%s = %.3g: %.2f", name, getattr(tried, name), least
                )
            if weights is not before:
                break
    return weights


def _further(weights: Weights, name: str, way: int) -> Iterator[Weights]:
    for count in (1, 2, 3):
        change: dict[str, Any] = {name: getattr(weights, name) * _STEP ** (way * count)}
        yield weights._replace(**change)


def fit_weights(takes: Mapping[str, list[GradedTake]], prior: Prior) -> Weights:
    """The decoder comes first, since a reading is judged by how it decodes."""
    every = {name: [Hearing.of(take, prior) for take in takes[name]] for name in takes}
    free = {name: members for name, members in every.items() if name.endswith("-free")}
    clicked = {name: members for name, members in every.items() if name not in free}
    # On takes like those that it learned from, the network would seem to need no other evidence.
    real = {name: members for name, members in free.items() if name in REAL}
    loss(real, Hearing.reread, Weights())
    weights = descend(Weights(), DECODING, partial(loss, real, Hearing.errors))
    for members in free.values():
        for hearing in members:
            hearing.observed.forget("tried", "bars", "errors")
    weights = weights._replace(reading_odds=reading_odds(free, weights))
    weights = descend(weights, SECTIONS, partial(loss, free, Hearing.reread), _WORTH_OF_READING)
    weights = descend(weights, CLICKED, partial(loss, clicked, Hearing.clicked_errors))
    corrected = {name: free[name] for name in _CORRECTED}
    weights = descend(weights, CORRECTING, partial(loss, corrected, Hearing.corrected_errors))
    return weights._replace(bar_odds=bar_odds(free, weights))


def reading_odds(hearings: Hearings, weights: Weights) -> tuple[float, ...]:
    """Makes each section's least wrong readings the likeliest, and stays near the given odds."""
    choices: list[Choice] = []
    for name, members in hearings.items():
        roots = sum(len(hearing.observed.groups) ** 0.5 for hearing in members)
        for hearing in members:
            hearing.weigh(weights)
            for options in all_options(hearing.observed, believe(hearing.observed)):
                costs = np.array([points(hearing.misreading(each.section)) for each in options])
                worth = _SETS[name] * len(options[0].section.periods) ** 0.5 / roots
                signs = np.array([each.signs for each in options])
                choices.append((signs, np.exp((costs.min() - costs) / _NEAR_MISS), worth))
    return tuple(fit_choices(choices, np.array(weights.reading_odds), _RIDGE).tolist())


def bar_odds(hearings: Hearings, weights: Weights) -> tuple[float, ...]:
    """Ranks bars by how many wrong lines they hold, and then calibrates the chance of none.

    A bar that is out of step has two: a false one and a missed one.
    """
    columns: list[tuple[Any, ...]] = []
    for name, members in hearings.items():
        for hearing in members:
            hearing.weigh(weights)
            hearing.reread()
            rhythm, wrong = hearing.decode(), np.zeros(len(hearing.observed.groups))
            wrong[hearing.groups_of(hearing.take.wrong_lines(rhythm.quarters, rhythm.metres))] = 1
            for barring in hearing.barrings:
                signs, bar_of = bar_signs(hearing.observed, barring)
                worth = np.full(len(signs), _SETS[name] * (1 if name in REAL else _EASY))
                columns.append((signs, np.bincount(bar_of, wrong[barring.section.rows]), worth))
    signs, lines, worth = map(np.concatenate, zip(*columns, strict=True))
    odds = fit_logistic(signs, 1 - np.minimum(lines, 2) / 2, worth, _BAR_RIDGE * signs.var(axis=0))
    ranks = np.column_stack([signs[:, 0], signs @ odds])  # the first sign is a constant
    shift, slope = fit_logistic(ranks, 1.0 * (lines == 0), worth)
    return tuple((slope * odds + shift * (np.arange(len(odds)) == 0)).tolist())
