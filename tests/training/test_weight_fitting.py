"""Fitting the tracker's parameters, and the halves of the takes that it may see."""

import json
from collections import defaultdict

import numpy as np
import pytest

from rhythmtx.tracking.parameters import FITTED, Parameters, shipped_parameters
from rhythmtx.tracking.prior import load_prior
from rhythmtx.training.cached import CachedTake
from rhythmtx.training.graded import GradedTake
from rhythmtx.training.halves import piece_of, takes_in
from rhythmtx.training.sampling import plain_recording
from rhythmtx.training.weight_fitting import descend, fit_confidence, fit_hypotheses


def test_only_the_numbers_that_pay_move():
    def cost(numbers):
        return 10 * abs(np.log(Parameters().changed(numbers).strict.cut / 25))

    found = descend({}, ("strict.cut", "strict.slot", "sung"), cost)
    assert found == {"strict.cut": pytest.approx(Parameters().strict.cut * 1.6**2)}


def test_every_number_called_fitted_differs_from_its_value_by_hand():
    for name, number in json.loads(FITTED.read_bytes()).items():
        assert Parameters().changed({name: number}) != Parameters(), name


def test_the_regressions_give_a_coefficient_for_each_shipped_one():
    rng = np.random.default_rng(0)
    takes = [
        CachedTake(GradedTake.simulated(plain_recording(rng), rng), load_prior()) for _ in "abcd"
    ]
    numbers = fit_confidence({"plain-free": takes}, fit_hypotheses({"plain-free": takes}, {}))
    for name in ("hypothesis_odds", "bar_odds", "take_odds"):
        assert len(numbers[name]) == len(getattr(shipped_parameters(), name)) > 0
        assert np.isfinite(numbers[name]).all()


def test_a_piece_is_on_one_side_in_every_set(shared):
    sides = defaultdict(set)
    for folder in (shared / "takes").glob("*/"):
        halves = {half: takes_in(folder, half) for half in ("fitting", "reporting")}
        assert sum(map(len, halves.values())) == len([*folder.glob("*.mid"), *folder.glob("*.ogg")])
        assert min(map(len, halves.values())) >= max(map(len, halves.values())) / 2
        for half, takes in halves.items():
            for take in takes:
                sides[piece_of(take)].add(half)
    assert {len(each) for each in sides.values()} == {1}
    assert "vienna-chopin-op38" in sides
