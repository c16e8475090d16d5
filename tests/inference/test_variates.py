import numpy as np
import pytest

from rhythmtx.core.sampling import Sampling
from rhythmtx.inference.dirichlet import draw_weights
from rhythmtx.inference.variates import draw_gammas, seeded_stream
from rhythmtx.markov.parameters import load_parameters
from rhythmtx.markov.priors import model_prior
from rhythmtx.markov.registry import MODELS


def log_gammas(shape, size):
    variates, log_factors = np.empty(size), np.empty(size)
    spare = np.empty((2, size)), np.empty(size, dtype=np.int64)
    draw_gammas(np.full(size, shape), seeded_stream((1,)), variates, log_factors, *spare)
    return np.log(variates) + log_factors


def redrawn(prior, counts, stream):
    weights, cells = prior.weights.copy(), len(prior.weights)
    draw_weights(prior, weights, counts.copy(), stream, np.empty((4, cells)), np.empty(cells, int))
    return weights


@pytest.mark.parametrize("shape", [0.05, 0.7, 1.0, 4.0, 300.0])
def test_gamma_variates_are_distributed_like_numpys(shape):
    size = 100_000
    ours = np.sort(log_gammas(shape, size))
    theirs = np.sort(np.log(np.random.default_rng(0).gamma(shape, size=size)))
    assert np.abs(np.searchsorted(theirs, ours) - np.arange(size)).max() / size < 0.01


def test_tiny_shapes_do_not_underflow():
    assert log_gammas(1e-6, 100_000).mean() == pytest.approx(-1e6, rel=0.02)


@pytest.mark.parametrize("alpha", [1e-6, 3.0])
def test_drawn_rows_average_to_the_generic_ones(alpha):
    prior = model_prior(MODELS["MetMM1B"], load_parameters(), Sampling(alpha=alpha))
    stream, counts = seeded_stream((2,)), np.zeros(len(prior.weights))
    draws = np.array([redrawn(prior, counts, stream) for _ in range(4000)])
    assert np.allclose(np.add.reduceat(draws, prior.rows[:-1], axis=1), 1)
    assert np.abs(draws.mean(axis=0) - prior.weights).max() < 0.03


def test_a_figure_heard_in_some_contexts_becomes_likelier_in_another():
    prior = model_prior(MODELS["MetMM3B"], load_parameters(), Sampling())
    cells = prior.rows[prior.stages[-1, 0]] + np.arange(8**4).reshape(8, 8, 8, 8)
    counts, stream = np.zeros(len(prior.weights)), seeded_stream((3,))
    counts[cells[:7, 2, 4, 5]] = 10
    unheard = cells[7, 2, 4, 5]
    mean = np.mean([redrawn(prior, counts, stream)[unheard] for _ in range(300)])
    assert mean > 2 * prior.weights[unheard]
