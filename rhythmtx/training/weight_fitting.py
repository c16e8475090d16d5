"""Fits the tracker's `Parameters`: `python -m rhythmtx.training.weight_fitting TAKES [STEP]...`

It sees only the fitting half of the annotated takes, and runs the tracker that ships. Each step
goes on from priors/tracker.json, and writes its result there.
"""

import json
import logging
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rhythmtx.files.atomic import write_atomically
from rhythmtx.tracking.choosing import all_candidates, choose_sections
from rhythmtx.tracking.confidence import take_features
from rhythmtx.tracking.free import decode_sections
from rhythmtx.tracking.parameters import FITTED, Parameters, Powers
from rhythmtx.tracking.prior import Prior, load_prior
from rhythmtx.training.cached import CachedTake
from rhythmtx.training.graded import GradedTake, percentages
from rhythmtx.training.halves import takes_in
from rhythmtx.training.regressions import Choice, fit_choices, fit_logistic
from rhythmtx.training.sampling import plain_recording

Numbers = dict[str, Any]
Sets = Mapping[str, Sequence[CachedTake]]

_PLAIN, _PLAIN_TAKES = "plain-free", 90  # made-up dances, since the real takes have few odd metres
SETS = {
    **{"concert-free": 3, "medley-free": 1, "piano-free": 1.5, "melody-free": 1, "heard-free": 0.5},
    **{"song-free": 2, "pop-free": 1, "keys-free": 0.5, "everyday-free": 2, "learner-free": 2},
    **{"piano-click": 1, "melody-click": 1, "song-click": 1, "pop-click": 1, _PLAIN: 3},
}
"""How much each set counts: roughly by the number of independent bars in it."""
_STEP = 1.6  # the factor by which a number is tried
_WORTH = 0.12  # the least gain, in points, for which one moves; less is chance
# Points for each percent wrong. A wrong value costs a reader about as much as three bar lines.
_POINTS = {"value": 3, "bars": 1, "place": 0.4, "signature": 0.4, "beats": 0.2, "spoilt": 0.1}
_NEAR_MISS = 12.0  # points behind the best hypothesis at which one counts 1 / e as right
_RIDGE, _BAR_RIDGE = 150.0, 3000.0  # far more for bars, since those of a take err together
# The takes hold many slow pieces in 6/8 and hardly a plain waltz, which is what people play at
# home at that pace. So the odds of this feature of `trials.habit_features` stay as set by hand.
_SLOW_COMPOUND = -3
_SECTIONS = ("alike", "change", "rescaled", "switch_boundary", "switch_silent", "length", "nested")
_CLICKED = ("value", "slot", "in_beat", "interval", "step", "repeat_value", "restruck")


def points(counts: Counter[str]) -> float:
    return sum(_POINTS.get(name, 0) * wrong for name, wrong in percentages(counts).items())


def loss(
    sets: Sets, errors: Callable[[Numbers, CachedTake], Counter[str]], numbers: Numbers
) -> float:
    totals = {
        name: sum((errors(numbers, one) for one in members), Counter[str]())
        for name, members in sets.items()
    }
    return float(np.average([*map(points, totals.values())], weights=[SETS[name] for name in sets]))


def descend(
    numbers: Numbers, names: Iterable[str], cost: Callable[[Numbers], float], worth: float = _WORTH
) -> Numbers:
    """Moves one number at a time while that pays. One sweep, since more would fit chance."""
    least = cost(numbers)
    for name in names:
        own: Any = Parameters().changed(numbers)
        for field in name.split("."):
            own = getattr(own, field)
        for factor in (_STEP, 1 / _STEP) if own else ():
            before = numbers
            for steps in (1, 2, 3):
                tried = numbers | {name: round(own * factor**steps, 4)}
                if (found := cost(tried)) > least - worth:
                    break
                numbers, least = tried, found
                logging.getLogger("rhythmtx").info("%s = %.3g: %.2f", name, tried[name], least)
            if numbers is not before:
                break
    return numbers


def fit_decoder(sets: Sets, numbers: Numbers) -> Numbers:
    """Under the hypotheses as they stand. Each manner is fitted on the takes that are in it."""
    free = _where(sets, lambda one: not one.clicked)
    chosen = {one: one.tracker(numbers).free for members in free.values() for one in members}

    def errors(tried: Numbers, one: CachedTake) -> Counter[str]:
        take, tracked = chosen[one]
        take = copy(take)  # unlike `replace`, this keeps the repeats that it has found
        vars(take)["prior"] = one.prior(tried)
        return one.errors(decode_sections(take, tracked.sections).rhythm)

    names = [name for name in Powers._fields if name != "steady"]
    cost = partial(loss, _where(free, lambda one: not one.strict), errors)
    numbers = descend(numbers, (f"rubato.{name}" for name in names), cost)
    cost = partial(loss, _where(free, lambda one: one.strict), errors)
    return descend(numbers, [*(f"strict.{name}" for name in names), "sung", "lone_pause"], cost)


def fit_click(sets: Sets, numbers: Numbers) -> Numbers:
    def errors(tried: Numbers, one: CachedTake) -> Counter[str]:
        return one.errors(one.tracker(tried).by_group)

    cost = partial(loss, _where(sets, lambda one: one.clicked and one.strict), errors)
    numbers = descend(numbers, (f"click.{name}" for name in _CLICKED), cost)
    cost = partial(loss, _where(sets, lambda one: one.clicked and not one.strict), errors)
    return descend(numbers, [*(f"aligned.{name}" for name in _CLICKED), "aligned_errors"], cost)


def fit_hypotheses(sets: Sets, numbers: Numbers) -> Numbers:
    """Makes each section's least wrong hypotheses the likeliest, staying near the odds by hand."""
    choices: list[Choice] = []
    for name, members in _where(sets, lambda one: not one.clicked).items():
        roots = sum(len(one.take.performance) ** 0.5 for one in members)
        for one in members:
            for offered in all_candidates(one.tracker(numbers | {"hope": 1e3}).take):
                costs = np.array([points(one.misreading(each.section)) for each in offered])
                worth = SETS[name] * len(offered[0].section.periods) ** 0.5 / roots
                features = np.array([each.features for each in offered])
                choices.append((features, np.exp((costs.min() - costs) / _NEAR_MISS), worth))
    start = np.array(Parameters().hypothesis_odds)
    ridge = np.full(len(start), _RIDGE)
    ridge[_SLOW_COMPOUND] *= 100
    odds = fit_choices(choices, start, ridge)
    return numbers | {"hypothesis_odds": odds.round(4).tolist()}


def fit_sections(sets: Sets, numbers: Numbers) -> Numbers:
    """Each of these may stake a whole take, so chance is far greater."""

    def errors(tried: Numbers, one: CachedTake) -> Counter[str]:
        sections = choose_sections(one.tracker(tried).take)[0]
        return one.remembered_errors(sections, one.tracker(numbers).take)

    cost = partial(loss, _where(sets, lambda one: not one.clicked), errors)
    return descend(numbers, _SECTIONS, cost, 2 * _WORTH)


def fit_confidence(sets: Sets, numbers: Numbers) -> Numbers:
    """First the chance that a bar holds no wrong line, and from that a take's to be unspoilt."""
    columns = []
    for name, members in _where(sets, lambda one: not one.clicked).items():
        for one in members:
            tracked = one.tracker(numbers).free[1]
            _, first, bar_of = np.unique(tracked.rhythm.bar_indices(), True, True)
            wrong = np.bincount(bar_of[one.wrong_lines(tracked.rhythm)], minlength=len(first))
            columns.append((tracked.bar_features[first], wrong, np.full(len(first), SETS[name])))
    features, lines, worth = map(np.concatenate, zip(*columns, strict=True))
    # A bar that is out of step has two wrong lines, a false one and a missed one, and ranks lower.
    ridge = _BAR_RIDGE * features.var(axis=0)
    odds = fit_logistic(features, 1 - np.minimum(lines, 2) / 2, worth, ridge)
    ranks = np.column_stack([features[:, 0], features @ odds])  # the first feature is a constant
    shift, slope = fit_logistic(ranks, 1.0 * (lines == 0), worth)
    odds = slope * odds + shift * (np.arange(len(odds)) == 0)
    numbers = numbers | {"bar_odds": odds.round(4).tolist()}
    takes = [one for members in sets.values() for one in members]
    every = [(one, one.tracker(numbers)) for one in takes]
    every += [(one, one.tracker(numbers, told=True)) for one in takes[::2] if not one.clicked]
    for name, clicked in (("take_odds", False), ("clicked_take_odds", True)):
        own = [(one, run) for one, run in every if run.by_group.reading.click == clicked]
        if not own:
            continue
        features = np.array([take_features(run.take, run.by_group) for _, run in own])
        right = np.array([1.0 - one.errors(run.by_group)["spoilt"] for one, run in own])
        odds = fit_logistic(features, right, np.ones(len(own)), features.var(axis=0))
        numbers[name] = odds.round(4).tolist()
    return numbers


STEPS = {
    "hypotheses": fit_hypotheses,
    "sections": fit_sections,
    "decoder": fit_decoder,
    "click": fit_click,
    "confidence": fit_confidence,
}


def _where(sets: Sets, holds: Callable[..., bool]) -> Sets:
    return {name: own for name, every in sets.items() if (own := list(filter(holds, every)))}


def read_sets(takes: Path, prior: Prior) -> Sets:
    rng = np.random.default_rng(0)
    graded = {
        name: [GradedTake.read(path) for path in takes_in(takes / name, "fitting")]
        for name in SETS
        if name != _PLAIN
    }
    graded[_PLAIN] = [GradedTake.simulated(plain_recording(rng), rng) for _ in range(_PLAIN_TAKES)]
    return {name: [CachedTake(take, prior) for take in own] for name, own in graded.items()}


def fit_parameters(
    takes: Path, prior: Prior, steps: Iterable[str] = STEPS, afresh: bool = True
) -> None:
    sets, numbers = read_sets(takes, prior), {} if afresh else json.loads(FITTED.read_bytes())
    for step in steps:
        numbers = STEPS[step](sets, numbers)
        lines = ",\n".join(
            f"  {json.dumps(name)}: {json.dumps(one)}" for name, one in sorted(numbers.items())
        )
        write_atomically(FITTED, f"{{\n{lines}\n}}\n".encode())


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(STEPS):
        sys.exit(f"{__doc__}The steps are {', '.join(STEPS)}; with none, all run afresh.")
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("rhythmtx").setLevel(logging.INFO)
    fit_parameters(Path(sys.argv[1]), load_prior(), sys.argv[2:] or STEPS, not sys.argv[2:])
