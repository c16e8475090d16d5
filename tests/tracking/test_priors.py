"""Training, storing and loading the default model's prior, and the examples for its networks."""

from fractions import Fraction as F

import numpy as np
import pytest
from playing import JIG, MARCH, WALTZ, click_of, play, positions, tune

from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import Metre
from rhythmtx.core.settings import Settings
from rhythmtx.core.written import WrittenBar, WrittenNote, WrittenPiece
from rhythmtx.files.model_file import write_model_file
from rhythmtx.tracking.activations import CLICK_HEADS, FREE_HEADS
from rhythmtx.tracking.figures import Line, phase_scores
from rhythmtx.tracking.grid import METRES, STYLES, VALUE_KIND
from rhythmtx.tracking.model import find_rhythm
from rhythmtx.tracking.prior import SHIPPED, load_prior, prior_section
from rhythmtx.training import examples as examples
from rhythmtx.training.counts import train_prior
from rhythmtx.training.figure_fitting import fit_figures
from rhythmtx.training.passages import cut_passages


def piece(notes, metre, start=0, split=0):
    metre = Metre.parse(metre)
    written = tuple(WrittenNote(at + start, held, p, int(p < split)) for at, held, p in notes)
    count = int(written[-1].onset // metre.bar) + 1
    bars = tuple(WrittenBar(n * metre.bar, metre.bar, metre) for n in range(count))
    return WrittenPiece("ours", written, bars)


def test_the_shipped_prior_is_small_and_normalised():
    assert SHIPPED.stat().st_size < 10 * 2**20
    steps = load_prior().steps(np.arange(len(METRES)), np.full(len(STYLES), 1 / len(STYLES)))
    np.testing.assert_allclose(steps.sum(axis=2), 1, atol=1e-4)


def test_steps_are_counted_by_place_and_the_value_before():
    counts = train_prior([piece(MARCH, "4/4", start=3)])
    table = counts.dense(METRES.index(Metre(4, 4)))[0]
    last_beat, downbeat = 3 * 12, 0  # twelve places a quarter
    assert table[last_beat, 0, 24] == 1  # the pickup, with nothing before it
    assert table[downbeat, VALUE_KIND[24], 36] == pytest.approx(6**0.8)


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


@pytest.mark.parametrize(
    ("example", "heads", "network"),
    [
        (examples.free_example, FREE_HEADS, lambda prior: prior.free_networks[0]),
        (examples.free_example, FREE_HEADS, lambda prior: prior.free_networks[1]),
        (examples.barring_example, FREE_HEADS, lambda prior: prior.bar_network),
        (examples.click_example, CLICK_HEADS, lambda prior: prior.click_network),
    ],
)
def test_the_shipped_networks_know_the_lessons_that_the_code_draws(example, heads, network):
    pieces = [piece(WALTZ, "3/4", split=60), piece(JIG, "6/8"), piece(MARCH, "4/4", start=3)]
    sampler = examples.Sampler([passage for one in pieces for passage in cut_passages(one)])
    rng, right = np.random.default_rng(0), []
    for _ in range(30):
        features, labels = example(sampler, 32, rng)
        logits = network(load_prior())(features)
        assert logits.shape == (len(labels), sum(map(len, heads)))
        known = labels[:, 0] >= 0
        rivals = heads[0] == heads[0][labels[known, :1]]
        guesses = np.where(rivals, logits[known, : len(heads[0])], -np.inf).argmax(axis=1)
        right.append(np.mean(guesses == labels[known, 0]))
    assert np.mean(right) > 0.6  # a bar has 18 to 48 places, and the windows open anywhere


def line_of(notes, start=0):
    ticks = np.array([int(24 * (position + start)) for position, _, _ in notes])
    return Line.on_top(ticks, np.array([pitch for _, _, pitch in notes]))


@pytest.mark.parametrize("late", range(0, 16, 3))
def test_the_shipped_figures_move_the_bar_lines_of_a_march_back(late):
    line = line_of(MARCH, 3 + F(late, 4))
    scores = phase_scores(load_prior().figure_weights, line, Metre(4, 4))
    assert scores.argmax() == -late % 16


def test_figures_learn_a_syncopation_that_the_shipped_ones_would_move():
    offbeat = tune(12 * "60:1 62:1 64:2 ")
    sampler = examples.Sampler(cut_passages(piece(offbeat, "4/4", start=F(1, 2))))
    line = line_of(offbeat, F(1, 2))
    assert phase_scores(load_prior().figure_weights, line, Metre(4, 4)).argmax() != 0
    assert phase_scores(fit_figures(sampler, 60), line, Metre(4, 4)).argmax() == 0
