"""Fits `Weights` on real takes: first the choice of reading, then the decoder, then confidence."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.constraints import UNCONSTRAINED
from rhythmtx.core.rhythm import RESCALINGS, Rhythm
from rhythmtx.core.settings import Settings
from rhythmtx.inference.windows import nearest_index
from rhythmtx.tracking import bars
from rhythmtx.tracking.choosing import settle
from rhythmtx.tracking.confidence import bar_signs
from rhythmtx.tracking.joining import join
from rhythmtx.tracking.metrical import smooth_periods
from rhythmtx.tracking.notes import by_note, meant_notes
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.prior import Prior
from rhythmtx.tracking.rereading import believe
from rhythmtx.tracking.sections import Section
from rhythmtx.tracking.weights import Weights
from rhythmtx.training.graded import GradedTake, Written, percentages

SETS = {
    "concert": 4,
    "medley": 1.5,
    "piano": 1.5,
    "melody": 1,
    "song": 1,
    "keys": 0.5,
    "heard": 0.5,
    "pop": 0.5,
}
"""The `-free` sets, and how much each counts: roughly by the number of independent bars in it."""

# The first step by which each weight is tried: a sum for log odds, and else a factor.
_ADDED = {
    "two_four": 0.5,
    "three_four": 0.5,
    "compound": 0.5,
    "rare": 1.0,
    "slower": 0.4,
}
_READING = dict.fromkeys(
    ("switch", "switch_paused", "rescaled", "nested", "same_pulse", "sway"), 1.8
)
_TRIAL = dict.fromkeys(
    ("tried_level", "tried_value", "tried_timing", "tried_bar", "tried_alike"), 2.0
)
_DECODING = dict.fromkeys(
    (
        "eighth",
        "eighth_sung",
        "opening",
        "slot",
        "timing",
        "figures",
        "piece",
        "repeat_value",
        "repeat_place",
    ),
    1.8,
) | {"cut": 1.4}
_WORTH = 0.04  # the least gain, in points, for which a weight moves; less is chance


@dataclass(eq=False)
class Trial:
    """A take, with the network's outputs kept from one set of weights to the next."""

    take: GradedTake
    observed: Observations
    sections: list[Section] = field(default_factory=list)
    barrings: list[bars.Barring] = field(default_factory=list)

    @classmethod
    def of(cls, take: GradedTake, prior: Prior) -> "Trial":
        meant = meant_notes(take.performance, UNCONSTRAINED)
        return cls(take, Observations.of(take.performance.keep(meant), Settings(), prior))

    def weigh(self, weights: Weights) -> None:
        # In place, since a copy would lose what the network has worked out.
        vars(self.observed)["prior"] = replace(self.observed.prior, weights=weights)

    def read(self, tried: bool = True) -> None:
        belief = believe(self.observed)
        self.sections = belief.sections(
            settle(self.observed, belief)[0] if tried else belief.course()
        )

    def decode(self) -> Rhythm:
        observed, played = self.observed, self.take.performance
        self.barrings = [bars.find_bars(observed, section) for section in self.sections]
        return by_note(
            join(observed, self.barrings), observed, played, meant_notes(played, UNCONSTRAINED)
        )

    def groups_of(self, notes: Ints) -> Ints:
        seconds = self.observed.groups.seconds
        return nearest_index(seconds, self.take.performance.onsets[notes])

    def errors(self) -> Counter[str]:
        rhythm = self.decode()
        return self.take.errors(rhythm.quarters, rhythm.metres)

    def misreading(self, tried: bool = False) -> Counter[str]:
        """The errors that the sections alone will cause, which is far quicker to find."""
        self.read(tried)
        take, groups = self.take, self.groups_of(self.take.scored)
        periods = np.concatenate([section.periods for section in self.sections])[groups]
        true = self.observed.remember(
            "periods",
            lambda: smooth_periods(take.performance.onsets[take.scored], take.truth.onsets, 16),
        )
        index = np.searchsorted(
            [section.rows.stop for section in self.sections], groups, side="right"
        )
        ours = Written.of(true, true, [section.metre for section in self.sections], index)
        ratios = np.log2(ours.bars * periods / (take.truth.bars * true))
        # Bars of half or twice the length get a third of the lines wrong, and others two thirds.
        wrong = np.where(
            np.abs(ratios) < 0.22, 0, np.where(np.abs(np.abs(ratios) - 1) < 0.22, 1 / 3, 2 / 3)
        )
        scales = np.log2(periods / true)
        unscaled = (np.abs(scales - np.log2(RESCALINGS)[:, None]) > 0.3).sum(axis=1).min()
        lines = take.truth.on_bar_line[take.chords]
        counts = Counter(
            notes=len(groups),
            signature=int((ours.signatures != take.truth.signatures).sum()),
            value=int(0.6 * unscaled),
            place=int((wrong > 0.5).sum()),
        )
        counts.update(
            {"bars": int(100 * wrong[take.chords][lines].sum()), "all bars": 100 * int(lines.sum())}
        )
        return counts


Trials = Mapping[str, list[Trial]]


def loss(trials: Trials, weights: Weights, measure: Callable[[Trial], Counter[str]]) -> float:
    """Points: a wrong value costs a reader about as much as three wrong bar lines in a hundred."""
    total = 0.0
    for name, members in trials.items():
        counts: Counter[str] = Counter()
        for trial in members:
            trial.weigh(weights)
            counts.update(measure(trial))
        wrong = percentages(counts)
        total += SETS[name] * (
            3 * wrong["value"]
            + wrong["bars"]
            + 0.4 * wrong["place"]
            + 0.35 * wrong["signature"]
            + 0.2 * wrong["beats"]
        )
    return total / sum(SETS[name] for name in trials)


def descend(
    weights: Weights, steps: Mapping[str, float], cost: Callable[[Weights], float]
) -> Weights:
    """Moves one weight at a time while that pays. One sweep, since more would fit chance."""
    least = cost(weights)
    for name, step in steps.items():
        for way in (1, -1):
            before = weights
            for tried in _further(before, name, step, way):
                if (found := cost(tried)) > least - _WORTH:
                    break
                weights, least = tried, found
                logging.getLogger("rhythmtx").info(
                    "%s = %.3g: %.2f", name, getattr(tried, name), least
                )
            if weights is not before:
                break
    return weights


def _further(weights: Weights, name: str, step: float, way: float) -> Iterator[Weights]:
    start = getattr(weights, name)
    for count in (1, 2, 3):
        change: dict[str, Any] = {
            name: start + step * way * count if name in _ADDED else start * step ** (way * count)
        }
        yield weights._replace(**change)


def fit_weights(takes: Mapping[str, list[GradedTake]], prior: Prior) -> Weights:
    trials = {name: [Trial.of(take, prior) for take in members] for name, members in takes.items()}
    weights = descend(
        Weights(), _ADDED | _READING, lambda each: loss(trials, each, Trial.misreading)
    )
    tried = partial(Trial.misreading, tried=True)
    weights = descend(weights, _TRIAL, lambda each: loss(trials, each, tried))
    loss(trials, weights, tried)  # leaves the sections of the best weights
    weights = descend(weights, _DECODING, lambda each: loss(trials, each, Trial.errors))
    return weights._replace(bar_odds=_bar_odds(trials, weights))


def _bar_odds(trials: Trials, weights: Weights) -> tuple[float, ...]:
    """A logistic regression, by Newton's method, of whether a bar has no wrong bar line."""
    signs: list[Floats] = []
    right: list[Floats] = []
    counts: list[Floats] = []
    for name, trial in ((name, trial) for name, members in trials.items() for trial in members):
        trial.weigh(weights)
        rhythm = trial.decode()
        wrong = np.zeros(len(trial.observed.groups))
        wrong[trial.groups_of(trial.take.wrong_lines(rhythm.quarters, rhythm.metres))] = 1
        for barring in trial.barrings:
            of_bars, bar_of = bar_signs(trial.observed, barring)
            signs.append(of_bars)
            counts.append(np.full(len(of_bars), SETS[name]))
            right.append(1.0 * (np.bincount(bar_of, wrong[barring.section.rows]) == 0))
    features, answers, worth = np.vstack(signs), np.concatenate(right), np.concatenate(counts)
    odds, ridge = np.zeros(features.shape[1]), np.eye(features.shape[1])
    for _ in range(12):
        chances = 1 / (1 + np.exp(-features @ odds))
        curvature = (features.T * worth * chances * (1 - chances)) @ features + ridge
        odds += np.linalg.solve(curvature, features.T @ (worth * (answers - chances)) - odds)
    return tuple(odds.tolist())
