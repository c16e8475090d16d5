"""The default model's recipe, on tunes of our own: examples, the network, figures and weights."""

from fractions import Fraction as F

import numpy as np
import pytest
from playing import JIG, MARCH, WALTZ, piece, tune

from rhythmtx.core.metre import Metre
from rhythmtx.inference.lstm import Network
from rhythmtx.tracking.figures import Line, onset_scores
from rhythmtx.tracking.outputs import TOLD, UNTOLD
from rhythmtx.tracking.prior import load_prior
from rhythmtx.tracking.weights import Weights
from rhythmtx.training.examples import Sampler
from rhythmtx.training.figuration import with_figuration
from rhythmtx.training.figure_fitting import fit_figures
from rhythmtx.training.passages import Texture, cut_passages
from rhythmtx.training.player import play_piece
from rhythmtx.training.weight_fitting import descend

PIECES = [piece(WALTZ, "3/4", split=60), piece(JIG, "6/8"), piece(MARCH, "4/4", start=3)]


def repertoire(pieces):
    passages = [passage for one in pieces for passage in cut_passages(one)]
    kinds = {("lieder", passage.texture) for passage in passages}
    return {kind: [each for each in passages if each.texture is kind[1]] for kind in kinds}


def told_logits(untold, told, example):
    state = untold.run(example.features)[0]
    return np.split(told.run(np.hstack([state, example.told]), True)[1], np.cumsum(TOLD)[:-1], 1)


def share_of_values_right(untold, told, examples):
    right = [
        told_logits(untold, told, each)[-1].argmax(1) == each.labels[:, -1] for each in examples
    ]
    return np.concatenate(right).mean()


@pytest.fixture(scope="module")
def examples():
    sampler, rng = Sampler(repertoire(PIECES)), np.random.default_rng(0)
    return [sampler.example(rng) for _ in range(25)]


def test_the_shipped_network_knows_the_examples_that_the_code_draws(examples):
    prior = load_prior()
    assert prior.untold(examples[0].features).shape[1] == sum(UNTOLD)
    assert share_of_values_right(prior.untold, prior.told, examples) > 0.8


def test_a_simulated_take_knows_its_own_score():
    written = PIECES[0]
    take = play_piece(written, np.random.default_rng(1), rubato=0)
    scored = take.sources >= 0
    notes = [written.notes[source] for source in take.sources[scored]]
    assert take.performance.pitches[scored].tolist() == [note.pitch for note in notes]
    assert take.rhythm().quarters[scored].tolist() == [note.onset for note in notes]


@pytest.mark.parametrize("seed", range(6))
def test_figuration_runs_within_the_passages_bars(seed):
    (plain,) = repertoire(PIECES[:1])["lieder", Texture.PIANO]
    figured = with_figuration(plain, np.random.default_rng(seed))
    onsets = figured.notes["onset"]
    assert len(np.unique(onsets)) > len(np.unique(plain.notes["onset"]))
    assert onsets[0] >= 0 and onsets[-1] < 48 and (np.diff(onsets) > -1e-6).all()


def test_fitting_learns_and_resumes_to_the_same_weights(tmp_path, examples):
    pytest.importorskip("torch", reason="fitting needs the train extra")
    from rhythmtx.training.fitting import Phase, Schedule, fit

    schedule = Schedule((Phase(2, 900, 2, 50), Phase(1, 900, 1, 30)), (6, 24), 32, (1, 1))
    sampler, drawn = Sampler(repertoire(PIECES)), []

    def stopping(rng):
        if (tmp_path / "stopped.npz").exists() and not drawn:
            drawn.append(1)
            raise KeyboardInterrupt
        return sampler.example(rng)

    whole = fit(sampler.example, schedule, tmp_path / "whole.npz")
    with pytest.raises(KeyboardInterrupt):
        fit(stopping, schedule, tmp_path / "stopped.npz")
    np.testing.assert_equal(fit(stopping, schedule, tmp_path / "stopped.npz"), whole)
    networks = [Network.from_arrays(whole[name]) for name in ("untold", "told")]
    commonest = np.bincount(np.concatenate([each.labels[1:, -1] for each in examples])).max()
    chance = commonest / sum(len(each.labels) for each in examples)
    assert share_of_values_right(*networks, examples) > chance + 0.1


def best_shift(weights, notes, start):
    ticks = np.array([int(24 * (position + start)) for position, _, _ in notes])
    line = Line.on_top(ticks, np.array([pitch for _, _, pitch in notes]))
    return onset_scores(weights, line, Metre(4, 4)).sum(axis=1).argmax()


@pytest.mark.parametrize("late", range(0, 16, 3))
def test_the_shipped_figures_move_the_bar_lines_of_a_march_back(late):
    assert best_shift(load_prior().figures, MARCH, 3 + F(late, 4)) == -late % 16


def test_figures_learn_a_syncopation_that_the_shipped_ones_would_move():
    offbeat = tune(12 * "60:1 62:1 64:2 ")
    learned = fit_figures(repertoire([piece(offbeat, "4/4", start=F(1, 2))]), 60)
    assert best_shift(load_prior().figures, offbeat, F(1, 2)) != 0
    assert best_shift(learned, offbeat, F(1, 2)) == 0


def test_weights_move_to_a_minimum_but_not_for_a_trifle():
    def cost(weights):
        return 9 * np.log2(weights.cut / 36) ** 2 + (weights.rare - 1) ** 2 + 1e-3 * weights.slot

    found = descend(Weights(cut=9, rare=-1), {"cut": 2, "rare": 1, "slot": 2}, cost)
    assert (found.cut, found.rare, found.slot) == (36, 1, Weights().slot)
