"""The default model's kernels, against enumeration and plain matrix algebra."""

import itertools
import math

import numpy as np
import pytest
from rhythmtx.inference.beam.decoding import decode
from rhythmtx.inference.beam.piece_prior import CONCENTRATIONS, Steps
from rhythmtx.tracking.grid import LONGEST, PLACES, VALUE_KIND, VALUE_KINDS
from rhythmtx.tracking.posing import problem_on
from rhythmtx.tracking.state_space import state_space

from rhythmtx.core.metre import Metre
from rhythmtx.inference.beam import timing as beat
from rhythmtx.inference.beam.timing import Timing
from rhythmtx.inference.lstm import Network

PERIOD = 0.5
MEMORYLESS = Timing(0.09, 0.0, 0.0, 0.0, lateness=1e-9, freedom=200.0)


def eighths_problem(rng, groups):
    """Bars of 2/4 in eighths, with random weights and independent timing errors."""
    long_enough = 15  # that no two positions merge
    space = state_space(((0, Metre(2, 4)),), long_enough).restricted(8, False, None)
    value_score = rng.normal(size=(groups, LONGEST + 1)).astype(np.float32)
    value_score[:, 0] = -99
    seconds = np.append(0, np.cumsum(rng.integers(2, 4, groups - 1) * PERIOD / 2))
    seconds[1:] += rng.normal(0, 0.07, groups - 1)
    return problem_on(
        space,
        seconds=seconds,
        period=PERIOD,
        clicked=False,
        timing=MEMORYLESS,
        openings=np.array([0]),
        steps=rng.uniform(0.1, 1, (PLACES, VALUE_KINDS, LONGEST + 1)).astype(np.float32),
        place_score=rng.normal(size=(groups, PLACES)).astype(np.float32),
        value_score=value_score,
    )


def enumerate_paths(problem):
    variance = MEMORYLESS.jitter**2 + 0.006**2
    for values in itertools.product(range(12, 72, 12), repeat=len(problem.seconds) - 1):
        ticks = np.cumsum((0, *values))
        places = problem.place[ticks]
        errors = problem.seconds - ticks / 24 * PERIOD
        weight = sum(beat.log_density(error, variance, MEMORYLESS, 1.0) for error in errors)
        weight += problem.place_score[np.arange(len(ticks)), places].sum()
        before = 0
        for group, value in enumerate(values, 1):
            weight += math.log(problem.steps[places[group - 1], before, value])
            weight += problem.value_score[group, value]
            before = VALUE_KIND[value]
        yield values, weight


@pytest.mark.parametrize("seed", range(4))
def test_evidence_and_marginals_equal_enumeration(seed):
    problem = eighths_problem(np.random.default_rng(seed), 6)
    paths, weights = zip(*enumerate_paths(problem), strict=True)
    evidence = np.logaddexp.reduce(weights)
    expected = np.zeros((6, LONGEST + 1))
    for values, weight in zip(paths, weights, strict=True):
        expected[np.arange(1, 6), values] += math.exp(weight - evidence)
    decoding = decode(problem, 200)
    assert decoding.log_evidence == pytest.approx(evidence, abs=0.01)
    np.testing.assert_allclose(decoding.marginals, expected, atol=0.01)


def test_counts_from_elsewhere_follow_the_dirichlet_formula_and_own_counts_are_ignored():
    problem = eighths_problem(np.random.default_rng(0), 8)
    problem = problem._replace(seconds=np.arange(8) * PERIOD, timing=MEMORYLESS._replace(jitter=0))
    plain = decode(problem, 50).log_evidence

    def gain(group):
        """From a count of the very first step, a quarter from the downbeat, said by `group`."""
        count = Steps(*(np.array([n]) for n in (group, 0, 0, 24)), np.array([1.0]))
        return decode(problem, 50, count).log_evidence - plain

    def posterior(chance, levels):
        for weight in CONCENTRATIONS[:levels]:
            chance = (1 + weight * chance) / (1 + weight)
        return chance

    # Later steps share only the coarsest context: the slot in the beat.
    later = {n: problem.steps[problem.place[24 * (n - 1)], VALUE_KIND[24], 24] for n in range(2, 8)}
    lift = {n: math.log(posterior(chance, 1) / chance) for n, chance in later.items()}
    first = problem.steps[0, 0, 24]
    from_afar = math.log(posterior(first, 4) / first) + lift[2] + lift[3] + lift[4]
    assert gain(7) == pytest.approx(from_afar, abs=1e-3)
    assert gain(1) == pytest.approx(lift[4] + lift[5] + lift[6] + lift[7], abs=1e-3)


@pytest.mark.parametrize("rubato", [0.0, 1.0])
def test_filter_equals_the_textbook_kalman_filter(rubato):
    timing = Timing(0.02, 0.05, 0.7, 0.01, 0.0, 0.1, stretch=0.03, rubato=rubato, freedom=1e12)
    state, waited = np.zeros(beat.FILTER_SIZE), np.zeros(beat.FILTER_SIZE)
    beat.start(state, timing, 0.0, PERIOD)
    mean = np.array([0.0, PERIOD, 0.0])
    covariance = np.diag([timing.lateness, 0.1 * PERIOD, 0.05 * PERIOD**rubato]) ** 2
    onset = 0.0
    for quarters, gap in [(1.0, 0.53), (0.5, 0.22), (2.0, 1.1), (0.25, 0.15)]:
        onset += gap
        fade = np.diag([1, 1, 0.7])
        sway = (0.05 * mean[1] ** rubato) ** 2 * (1 - 0.7**2)
        mean, covariance = fade @ mean, fade @ covariance @ fade + np.diag([0, 0, sway])
        move = np.array([[1, quarters, quarters * rubato], [0, 1, 0], [0, 0, 1]])
        slip = 0.01**2 * gap + (0.03 * gap) ** 2
        mean, covariance = move @ mean, move @ covariance @ move.T + np.diag([slip, 0, 0])
        look = np.array([1, 0, 1 - rubato])
        variance = look @ covariance @ look + 0.02**2 + 0.006**2

        beat.wait(state, waited, timing, gap, PERIOD)
        expected = beat.expect(waited, timing, quarters, 1.0, gap)
        assert expected == pytest.approx((look @ mean, variance))
        state[:] = waited
        beat.observe(state, timing, quarters, 1.0, gap, onset)
        gain = covariance @ look / variance
        mean = mean + gain * (onset - look @ mean)
        covariance = covariance - np.outer(gain, gain) * variance
        np.testing.assert_allclose(state[:12], [*mean, *covariance.ravel()], atol=1e-9)


@pytest.mark.parametrize("freedom", [3.0, 5.0, 30.0])
def test_timing_errors_have_a_density(freedom):
    timing = MEMORYLESS._replace(freedom=freedom)
    errors = np.arange(-10, 10, 0.01)
    total = 0.01 * sum(math.exp(beat.log_density(error, 0.04, timing, 1.0)) for error in errors)
    assert total == pytest.approx(1, abs=0.01)


def test_network_equals_a_plain_lstm():
    rng = np.random.default_rng(0)
    shapes = {"entry": (6, 8), "inward": (2, 2, 9, 16), "recurrent": (2, 2, 4, 16), "exit": (9, 3)}
    network = Network.from_arrays({name: rng.normal(0, 0.7, s) for name, s in shapes.items()})
    features = rng.normal(size=(20, 5)).astype(np.float32)

    def dense(inputs, matrix):
        return inputs @ matrix[:-1] + matrix[-1]

    def lstm(inputs, inward, recurrent):
        hidden = cell = np.zeros(4)
        for row in inputs:
            gates = (dense(row, inward) + hidden @ recurrent).reshape(4, 4)
            admit, keep, _, show = 1 / (1 + np.exp(-gates))
            cell = keep * cell + admit * np.tanh(gates[2])
            hidden = show * np.tanh(cell)
            yield hidden

    state = np.maximum(dense(features, network.entry), 0)
    for inward, recurrent in zip(network.inward, network.recurrent, strict=True):
        ahead = list(lstm(state, inward[0], recurrent[0]))
        behind = list(lstm(state[::-1], inward[1], recurrent[1]))[::-1]
        state = state + np.hstack([ahead, behind])
    np.testing.assert_allclose(network(features), dense(state, network.exit), atol=5e-3)
