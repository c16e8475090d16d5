"""Training, storing and loading the default model's prior."""

from fractions import Fraction as F

import numpy as np
import pytest
from playing import MARCH, click_of, piece, play, positions, tune

from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import Metre
from rhythmtx.core.settings import Settings
from rhythmtx.files.model_file import write_model_file
from rhythmtx.pipeline import find_rhythm
from rhythmtx.tracking.prior import SHIPPED, load_prior, prior_section
from rhythmtx.tracking.states import SIGNATURES, STYLES
from rhythmtx.tracking.step_counts import METRES, PLACES, VALUE_KIND
from rhythmtx.training.counts import train_prior


def test_the_shipped_prior_is_small_and_normalised():
    assert SHIPPED.stat().st_size < 15 * 2**20
    for metre in SIGNATURES:
        steps = load_prior().scores.generic(metre, np.full(len(STYLES), 1 / len(STYLES)), 1)
        np.testing.assert_allclose(steps.sum(axis=2), 1, atol=0.02)  # with a floor for every value


def test_steps_are_counted_by_place_and_the_value_before():
    counts = train_prior([piece(MARCH, "4/4", start=3)])
    table = dict(zip(map(tuple, counts.cells.tolist()), counts.weights, strict=True))
    last_beat, downbeat = (PLACES.tolist().index([METRES.index(Metre(4, 4)), at]) for at in (72, 0))
    assert table[0, last_beat, 0, 24] == 1  # the pickup, with nothing before it
    assert table[0, downbeat, VALUE_KIND[24], 36] == pytest.approx(6**0.8)


def test_a_users_scores_change_a_doubtful_reading(tmp_path):
    bar = "60:7/8 67:1/8 72:1 "
    path = tmp_path / "mine.npz"
    pieces = [piece(tune(bar * 8), "2/4")] * 20
    write_model_file(path, {"auto": prior_section(train_prior(pieces))})
    between = tune("60:13/16 67:3/16 72:1 " * 2)
    performance = play(between, click_of(70, [("2/4", 0)]), 70, jitter=0.004)[0]
    assert positions(find_rhythm(performance, Settings()))[1] == F(3, 4)
    assert positions(find_rhythm(performance, Settings(params=path)))[1] == F(7, 8)


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"other": {"a": np.zeros(1)}}, "holds no prior for auto"),
        ({"auto": {"cells": np.zeros((1, 4), int)}}, "damaged"),
        ({"auto": {"cells": np.full((1, 4), 999), "weights": np.ones(1)}}, "damaged"),
        ({"auto": {"cells": np.zeros((1, 4), int), "weights": -np.ones(1)}}, "damaged"),
    ],
)
def test_a_bad_prior_is_refused(tmp_path, sections, cause):
    write_model_file(tmp_path / "bad.npz", sections)
    with pytest.raises(InputError, match=f"bad.npz: {cause}"):
        load_prior(tmp_path / "bad.npz")
