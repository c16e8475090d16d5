"""The default model's recipe, on tunes of our own: examples, the network, figures and weights."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from playing import JIG, MARCH, WALTZ, piece, tune

from rhythmtx.core.metre import Metre, bars_through
from rhythmtx.core.written import WrittenBar
from rhythmtx.inference.lstm import Network
from rhythmtx.tracking.network import FIRST_STAGE, Conditioned, Opening, Verdict
from rhythmtx.tracking.network import SECTIONS as STAGES
from rhythmtx.tracking.ngrams import Melody, onset_scores
from rhythmtx.tracking.prior import load_prior
from rhythmtx.tracking.states import PULSES, SIGNATURES, Counted
from rhythmtx.training.batches import Schedule
from rhythmtx.training.directions import tempos
from rhythmtx.training.examples import UNKNOWN, Labels, example
from rhythmtx.training.figuration import with_figuration
from rhythmtx.training.figure_fitting import fit_figures
from rhythmtx.training.misreadings import misread, verdict
from rhythmtx.training.passages import Texture, cut_passages
from rhythmtx.training.plain_tunes import plain_tune
from rhythmtx.training.player import play, play_piece
from rhythmtx.training.regressions import fit_choices, fit_logistic
from rhythmtx.training.sampling import Sampler
from rhythmtx.training.variation import with_flourishes, with_other_bars

PIECES = [piece(WALTZ, "3/4", split=60), piece(JIG, "6/8"), piece(MARCH, "4/4", start=3)]


def repertoire(pieces):
    passages = [passage for one in pieces for passage in cut_passages(one)]
    kinds = {("lieder", passage.texture) for passage in passages}
    return {kind: [each for each in passages if each.texture is kind[1]] for kind in kinds}


def labelled(labels):
    return Labels._make(labels.T)


def share_of_values_right(first_stage, conditioned_stage, examples):
    right = []
    for features, conditions, labels in examples:
        inputs = np.hstack([first_stage.run(features)[0], conditions])
        found = Conditioned.of(conditioned_stage.run(inputs, True)[1], Metre(4, 4)).value.argmax(1)
        values = labelled(labels).value
        right += (found == values)[values != UNKNOWN].tolist()
    return np.mean(right)


@pytest.fixture(scope="module")
def examples():
    sampler, rng = Sampler(repertoire(PIECES)), np.random.default_rng(0)
    return [example(sampler.recording(rng), rng) for _ in range(25)]


def test_the_shipped_network_knows_the_examples_that_the_code_draws(examples):
    prior = load_prior()
    assert prior.network.first_stage(examples[0].features).shape[1] == sum(FIRST_STAGE)
    assert (
        share_of_values_right(prior.network.first_stage, prior.network.conditioned_stage, examples)
        > 0.8
    )


def test_two_takes_make_one_recording_with_a_seam():
    rng = np.random.default_rng(0)
    takes = [play_piece(written, rng) for written in PIECES[:2]]
    features, told, labels = example(takes, rng)
    assert len(features) == len(told) == sum(len(take.groups) for take in takes)
    assert np.flatnonzero(labelled(labels).opening).tolist() == [len(takes[0].groups)]


@pytest.mark.parametrize(
    ("true", "told", "factor", "judged"),
    [
        ("3/4", "3/4", 1, Verdict.RIGHT),
        ("2/4", "4/4", 2, Verdict.RENAMED),
        ("6/8", "2/4", F(2, 3), Verdict.RENAMED),
        ("3/4", "6/8", F(1, 2), Verdict.DOUBLED),
        ("4/4", "2/4", 1, Verdict.HALVED),
        ("3/4", "6/8", 1, Verdict.WRONG),
        ("3/4", "4/4", 1, Verdict.WRONG),
        ("3/4", "3/4", 2, Verdict.WRONG),
    ],
)
def test_a_reading_is_judged_by_its_bar_lines(true, told, factor, judged):
    true = Counted.of(Metre.parse(true))
    assert verdict(Counted(Metre.parse(told), F(factor)), true) is judged
    assert misread(true, 0.5, np.random.default_rng(0)) != true


def test_a_tempo_mark_outlasts_an_odd_bar():
    metres = [Metre(4, 4)] * 3 + [Metre(2, 4)] + [Metre(4, 4)] * 2
    bars = tuple(map(WrittenBar, map(F, (0, 4, 8, 12, 14, 18)), (m.bar for m in metres), metres))
    written = replace(PIECES[2], bars=bars, tempo=66)
    np.testing.assert_equal(tempos(written, np.array([0.0, 13, 19])), [66, np.nan, 66])


def test_flourishes_keep_the_beats_and_stay_playable():
    (plain,) = repertoire(PIECES[:1])["lieder", Texture.PIANO]
    values = set()
    for seed in range(12):
        onsets = np.unique(with_flourishes(plain, 140, np.random.default_rng(seed)).notes["onset"])
        assert set(onsets) >= {onset for onset in plain.notes["onset"] if onset % 1 == 0}
        values |= set(np.diff(onsets).round(3))
    assert 0.2 in values and min(values) > 1 / 16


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


def test_fitting_learns_and_resumes_to_the_same_weights(tmp_path, examples, monkeypatch):
    pytest.importorskip("torch", reason="fitting needs the train extra")
    from rhythmtx.training import fitting

    schedule = Schedule(rounds=2, updates=80, batch=(6, 24), width=32, layers=(1, 1))
    sampler, save = Sampler(repertoire(PIECES)), fitting._save

    def keep_the_first(path, rounds, *state):
        save(path, rounds, *state)
        if rounds == 1:
            save(tmp_path / "stopped.npz", rounds, *state)

    monkeypatch.setattr(fitting, "_save", keep_the_first)
    whole = fitting.fit(sampler, schedule, tmp_path / "whole.npz")
    np.testing.assert_equal(fitting.fit(sampler, schedule, tmp_path / "stopped.npz"), whole)
    networks = [Network.from_arrays(whole[name]) for name in STAGES]
    values = np.concatenate([labelled(each.labels).value for each in examples])
    chance = np.bincount(values[values != UNKNOWN]).max() / np.sum(values != UNKNOWN)
    assert share_of_values_right(*networks, examples) > chance + 0.1


def test_a_network_goes_on_from_one_with_fewer_inputs_and_outputs():
    pytest.importorskip("torch", reason="fitting needs the train extra")
    from rhythmtx.training.lstm import ResidualLstm

    earlier, grown = ResidualLstm(5, 8, 2, 3).export(), ResidualLstm(7, 8, 2, 4)
    grown.start_from(earlier)
    features = np.random.default_rng(0).normal(size=(9, 7)).astype(np.float32)
    logits = Network.from_arrays(grown.export())(features)
    expected = np.pad(Network.from_arrays(earlier)(features[:, :5]), ((0, 0), (0, 1)))
    np.testing.assert_allclose(logits, expected, atol=1e-5)


def best_shift(weights, notes, start):
    ticks = np.array([int(24 * (position + start)) for position, _, _ in notes])
    line = Melody.on_top(ticks, np.array([pitch for _, _, pitch in notes]))
    return onset_scores(weights, line, Metre(4, 4)).sum(axis=1).argmax()


@pytest.mark.parametrize("late", range(0, 16, 3))
def test_the_shipped_figures_move_the_bar_lines_of_a_march_back(late):
    assert best_shift(load_prior().ngrams, MARCH, 3 + F(late, 4)) == -late % 16


def test_figures_learn_a_syncopation_that_the_shipped_ones_would_move():
    offbeat = tune(12 * "60:1 62:1 64:2 ")
    learned = fit_figures(repertoire([piece(offbeat, "4/4", start=F(1, 2))]), 60)
    assert best_shift(load_prior().ngrams, offbeat, F(1, 2)) != 0
    assert best_shift(learned, offbeat, F(1, 2)) == 0


def test_the_regressions_recover_the_odds_that_made_their_data():
    rng, odds = np.random.default_rng(0), np.array([1.5, -0.7])
    signs = rng.normal(size=(1500, 3, 2))
    chosen = (signs @ odds + rng.gumbel(size=(1500, 3))).argmax(axis=1)
    choices = [(each, np.eye(3)[index], 1.0) for each, index in zip(signs, chosen, strict=True)]
    assert fit_choices(choices, np.zeros(2), 0.1) == pytest.approx(odds, abs=0.15)
    assert fit_choices(choices, np.ones(2), 1e6) == pytest.approx(1, abs=0.01)
    cases = signs.reshape(-1, 2)
    answers = cases @ odds + rng.logistic(size=len(cases)) > 0
    assert fit_logistic(cases, 1.0 * answers, np.ones(len(cases))) == pytest.approx(odds, abs=0.15)


@pytest.mark.parametrize("seed", range(8))
def test_other_bars_keep_every_downbeat_and_are_labelled_where_they_begin(seed):
    rng = np.random.default_rng(seed)
    (waltz,) = repertoire(PIECES[:1])["lieder", Texture.PIANO]
    varied = with_other_bars(waltz, rng)

    def downbeats(passage):
        return passage.notes["pitch"][passage.places(passage.notes["onset"]) < 1e-6].tolist()

    assert len({metre for _, metre in varied.metres}) == 2
    assert downbeats(varied) == downbeats(waltz)
    take = play(varied, 100, 0, rng)
    labels = example([take], rng).labels
    changes = [(at, metre) for at, metre in varied.metres if 0 < at <= take.quarters()[-1]]
    found = np.flatnonzero(labelled(labels).opening == Opening.METRE)
    assert take.quarters()[found].tolist() == [at for at, _ in changes]
    assert [SIGNATURES[each] for each in labels[found, 0] // len(PULSES)] == [m for _, m in changes]


def test_plain_tunes_strike_every_downbeat_and_come_in_the_rarer_metres():
    rng, metres = np.random.default_rng(0), set()
    for _ in range(120):
        made = plain_tune(rng)
        onsets = set(made.notes["onset"])
        assert all(start in onsets for start, _ in bars_through(made.metres, max(onsets))[1:])
        metres |= {str(metre) for _, metre in made.metres}
    assert metres >= {"2/4", "3/4", "4/4", "6/8", "9/8", "5/4", "7/8", "3/2", "6/4"}
