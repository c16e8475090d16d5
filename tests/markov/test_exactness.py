"""The factorised engine against enumeration, and against the supplement's dense HMMs."""

from collections import Counter

import numpy as np
import pytest
from markov.supplement import Dense, random_parameters

from rhythmtx.core.sampling import Sampling
from rhythmtx.evaluation.metrics import information
from rhythmtx.inference import engine
from rhythmtx.inference.engine import fixed
from rhythmtx.markov.markov import MarkovModel, log_timing
from rhythmtx.markov.parameters import load_parameters
from rhythmtx.markov.registry import MODELS

GENERIC = [name for name, model in MODELS.items() if not model.bayesian]


def build(name, bar, **settings):
    parameters = random_parameters(bar)
    markov = MarkovModel(MODELS[name], parameters, Sampling("paper", **settings))
    return markov, Dense(MODELS[name], parameters)


def timing(markov, notes, sigma, seed=1):
    played = np.random.default_rng(seed).uniform(0.5, markov.grid.bar + 0.5, notes)
    return log_timing((played[:, None] - markov.values) / sigma)


def likelihood(log_emissions, values):
    return np.exp(sum(row[value - 1] for row, value in zip(log_emissions, values, strict=True)))


def distance(symbols, exact):
    """Total variation between the sampled paths' frequencies and exact weights."""
    drawn = Counter(map(tuple, (symbols + 1).tolist()))
    gaps = (drawn[path] / len(symbols) - exact[path] / exact.total() for path in {*drawn, *exact})
    return sum(map(abs, gaps)) / 2


@pytest.mark.parametrize("name", [*GENERIC, "MetMM3B"])
@pytest.mark.parametrize(("bar", "sigma"), [(3, 0.8), (4, 0.25)])
def test_evidence_and_best_path_equal_the_dense_model(name, bar, sigma):
    markov, dense = build(name, bar)
    log_emissions = timing(markov, 7, sigma)
    evidence, best, values = dense.solve(np.exp(log_emissions))
    decoder = markov.decoder(log_emissions)
    path = decoder.viterbi(markov.prior.weights)
    assert decoder.log_evidence(markov.prior.weights) == pytest.approx(np.log(evidence), abs=1e-7)
    assert path.log_probability == pytest.approx(np.log(best), abs=1e-9)
    assert tuple(path.symbols[0] + 1) == values


@pytest.mark.parametrize("name", GENERIC)
def test_viterbi_evidence_and_sampler_agree_with_enumeration(name):
    markov, dense = build(name, 2 if MODELS[name].modified else 3)
    log_emissions = timing(markov, 3, 0.8)
    weights = [
        (values, dense.probability(factors) * likelihood(log_emissions, values))
        for _, values, factors in dense.paths(3)
    ]
    exact = Counter()
    for values, weight in weights:
        exact[values] += weight
    decoder = markov.decoder(log_emissions)
    drawn = decoder.sample(fixed(markov.prior.weights), (0,), draws=40_000)
    best = max(weights, key=lambda path: path[1])[0]
    assert tuple(markov.decode(log_emissions, 0).values) == best
    assert drawn.log_probability == pytest.approx(np.log(exact.total()), abs=1e-9)
    assert distance(drawn.symbols, exact) < 0.015


@pytest.mark.parametrize(
    "name", ["NoteMM0B", "NoteMM2B", "MetMM1B", "PatMM0B", "PatMM1B", "NoteMM1SDB", "MetMM1DB"]
)
def test_gibbs_sampling_reaches_the_collapsed_posterior(name):
    alpha = 0.8
    markov, dense = build(name, 2, alpha=alpha, alpha_shift=alpha, alpha_division=alpha)
    log_emissions = timing(markov, 4, 1.0)
    exact = Counter()
    for _, values, factors in dense.paths(4):
        exact[values] += dense.collapsed(factors, alpha) * likelihood(log_emissions, values)
    drawn = markov.decoder(log_emissions).sample(markov.prior, (0,), 200_000, 200_000)
    assert distance(drawn.symbols, exact) < 0.015


@pytest.mark.parametrize("name", ["MetMM2", "MetMM1SD", "PatMM1S", "NoteMM1D"])
def test_cross_entropy_sums_every_path_to_the_onsets(name):
    markov, dense = build(name, 3)
    total = sum(
        dense.probability(factors)
        for start, values, factors in dense.paths(2)
        if start in (1, None) and values == (2, 1)
    )
    assert information(markov, np.array([1, 3, 4]))[0] == pytest.approx(-np.log2(total))


def test_checkpoints_change_no_result(monkeypatch):
    markov, _ = build("MetMM1SD", 4)
    log_emissions = timing(markov, 103, 0.3)

    def results():
        decoder = markov.decoder(log_emissions)
        paths = decoder.viterbi(markov.prior.weights), decoder.sample(markov.prior, (3,), 4)
        return [(path.symbols.tolist(), round(path.log_probability, 8)) for path in paths]

    whole = results()
    monkeypatch.setattr(engine, "MASS_BYTES", 0)
    assert results() == whole


def test_a_hundred_thousand_notes_do_not_underflow():
    markov = MarkovModel(MODELS["MetMM2B"], load_parameters(), Sampling("paper", iterations=3))
    rng = np.random.default_rng(0)
    values = np.tile([2, 1, 1, 4, 3, 3, 2, 8], 12_500)
    log_emissions = log_timing((rng.normal(values, 0.2)[:, None] - markov.values) / 0.2)
    assert -1e6 < markov.decoder(log_emissions).log_evidence(markov.prior.weights) < -1e4
    assert (markov.decode(log_emissions, 0).values == values).mean() > 0.9999


def test_values_that_the_model_cannot_follow_still_get_a_path():
    """Two values of five ticks in a row would need an empty bar of three."""
    markov, dense = build("PatMM1", 3)
    log_emissions = log_timing((np.array([5.0, 5.0, 1.0])[:, None] - markov.values) / 0.2)
    evidence, _, values = dense.solve(np.exp(log_emissions))
    assert tuple(markov.decode(log_emissions, 0).values) == values != (5, 5, 1)
    found = markov.decoder(log_emissions).log_evidence(markov.prior.weights)
    assert found == pytest.approx(np.log(evidence), abs=1e-6)


def test_a_beam_loses_evidence_until_it_holds_every_state():
    def evidence(width):
        markov, _ = build("PatMM1SD", 3, beam_width=width)
        return markov.decoder(timing(markov, 20, 0.5)).log_evidence(markov.prior.weights)

    assert evidence(4) < evidence(20) < evidence(None)
    assert evidence(10_000) == evidence(None)


def test_a_beam_of_dead_ends_falls_back_to_every_state():
    markov, _ = build("PatMM1S", 4, beam_width=1)
    for seed in range(20):
        played = np.random.default_rng(seed).choice([1.0, 9.0], 12)
        log_emissions = log_timing((played[:, None] - markov.values) / 0.1)
        assert len(markov.decode(log_emissions, 0).values) == 12


def test_one_iteration_is_the_generic_model():
    bayesian, generic = build("MetMM2B", 4, iterations=1)[0], build("MetMM2", 4)[0]
    log_emissions = timing(generic, 50, 0.6)
    assert (
        bayesian.decode(log_emissions, 5).values == generic.decode(log_emissions, 0).values
    ).all()
