"""The default model's kernels, against enumeration and plain matrix algebra."""

import itertools
import math

import numpy as np
import pytest

from rhythmtx.core.metre import Metre
from rhythmtx.inference.beam import timing as beat
from rhythmtx.inference.beam.lattice import decode
from rhythmtx.inference.beam.model import FREE, Edges, Hmm
from rhythmtx.inference.beam.timing import Timing
from rhythmtx.inference.lstm import Network
from rhythmtx.tracking.observations import new_steps
from rhythmtx.tracking.parameters import Powers
from rhythmtx.tracking.states import SLOT_OF, VALUE_CLASSES, state_space, value_class
from rhythmtx.tracking.transitions import CLASSES, KINDS, piece_prior

PERIOD = 0.5
MEMORYLESS = Timing(0.15, 0.0, 0.0, 0.0, lateness=1e-9, freedom=200.0)
SPACE = state_space(Metre(2, 4))
VALUES = (0, 120, 240, 360, 240)  # the last is followed by a pause


def small_model(seed, count=4):
    """Bars of 2/4 in eighths under random weights, with chords, pauses and incomplete bars."""
    rng = np.random.default_rng(seed)
    steps = new_steps(np.arange(count) * PERIOD, PERIOD, Powers())
    steps["cut"][1:] = rng.choice([-1, -np.inf], count - 1)
    if seed % 2:
        steps["position"][2], steps["turns"][1] = 240, 0

    def weights(*shape):
        return rng.normal(0, 0.4, shape).astype(np.float32)

    return Hmm(
        np.array([480]),
        SPACE.state[None],
        SPACE.allowed(120, False)[None],
        SPACE.in_beat[None] == 0,
        SLOT_OF,
        CLASSES,
        KINDS,
        weights(64, 19, VALUE_CLASSES),
        steps,
        weights(count, 16),
        weights(count, 8),
        np.tile(VALUES, (count, 1)),
        weights(count, len(VALUES)),
        len(VALUES) - 1,
        MEMORYLESS,
        False,
        30.0,
    )


def every_path(hmm):
    """The log weight of each, and its (position, value, cut, paused) at every step."""

    def seen(index, position):
        return float(hmm.by_slot[index, 0] + hmm.by_sixteenth[index, position // 60])

    paths = [(seen(0, at), 0, ((at, 0, 0, False),)) for at in range(0, 480, 120)]
    for index, step in enumerate(hmm.steps[1:], 1):
        longer = []
        for (weight, kind, path), (move, value) in itertools.product(paths, enumerate(VALUES)):
            turns, position = divmod(path[-1][0] + value, 480)
            if step["position"] not in (FREE, position) or step["turns"] not in (FREE, turns):
                continue
            weight += hmm.moves[index, move]
            if value:
                weight += hmm.transitions[SPACE.state[path[-1][0]], kind, CLASSES[value]]
            ways = [(position, 0, 0.0)]
            ways += [(0, position // 120, step["cut"])] * bool(value and position)
            longer += [
                (weight + cost + seen(index, at), KINDS[value] if value else kind, (*path, edge))
                for at, cut, cost in ways
                for edge in [(at, value, cut, move == hmm.first_pause)]
                if cost > -np.inf
            ]
        paths = longer
    return [(weight, path) for weight, _, path in paths]


def listed(edges):
    columns = (edges.position, edges.value, edges.cut, edges.paused)
    return list(zip(*(column.tolist() for column in columns), strict=True))


@pytest.mark.parametrize("seed", range(6))
def test_path_evidence_and_posteriors_equal_enumeration(seed):
    hmm = small_model(seed)
    if seed % 2:
        hmm.steps["cut"] = -np.inf
    paths, found = every_path(hmm), decode(hmm)
    evidence = np.logaddexp.reduce([weight for weight, _ in paths])
    assert listed(found.path) == list(max(paths)[1])
    assert found.log_evidence == pytest.approx(evidence, abs=0.02)
    for index, edge in enumerate(listed(found.path)):
        share = sum(math.exp(weight - evidence) for weight, path in paths if path[index] == edge)
        same = [each == edge for each in listed(found.likely)] & (found.likely.step == index)
        assert found.likely.posterior[same].sum() == pytest.approx(share, abs=0.03)


def test_with_a_click_the_filter_adds_each_onsets_density():
    hmm = small_model(0)
    hmm.steps["cut"], hmm.steps["steady"], hmm.moves[:, [0, -1]] = -np.inf, 1, -np.inf
    hmm.steps["position"][0] = 0
    timing = MEMORYLESS._replace(lateness=1e-4)
    found = decode(hmm._replace(clicked=True, timing=timing))
    weights = []
    for weight, path in every_path(hmm):
        errors = hmm.steps["seconds"] - np.cumsum([edge[1] for edge in path]) / 240 * PERIOD
        fits = [beat.log_density(error, 0.15**2 + 0.006**2, 200.0) for error in errors[1:]]
        weights += [weight + sum(fits) + beat.log_density(0.0, 1e-3, 200.0)] * (path[0][0] == 0)
    assert found.log_evidence == pytest.approx(np.logaddexp.reduce(weights), abs=0.02)


def test_a_constraint_that_no_value_meets_still_has_a_path():
    hmm = small_model(0)
    hmm.steps["position"][1:3] = 45, 30
    assert decode(hmm).path.position[1:3].tolist() == [45, 30]


def test_a_long_model_does_not_underflow():
    found = decode(small_model(0, 20_000))
    assert np.isfinite(found.log_evidence)
    assert np.bincount(found.likely.step, found.likely.posterior).min() > 0.85


def test_a_pieces_own_steps_follow_the_dirichlet_formula_less_one():
    generic, quarter = np.full((64, 19, VALUE_CLASSES), 0.1, np.float32), value_class(240)

    def after(count):
        zeros = np.zeros(count, dtype=np.int64)
        steps = Edges(zeros, zeros, zeros, zeros + 240, zeros, zeros, zeros > 0, zeros + 1.0)
        return piece_prior(generic, Metre(2, 4), steps, 0)[:, 0, quarter]

    assert after(1) == pytest.approx(0.1)
    in_beat = (4 + 20 * (4 + 60 * 0.1) / 64) / 24
    assert after(5)[[0, 32, 16]] == pytest.approx([(4 + 8 * in_beat) / 12, in_beat, 0.1])


@pytest.mark.parametrize("rubato", [0.0, 1.0])
def test_filter_equals_the_textbook_kalman_filter(rubato):
    timing = Timing(0.02, 0.05, 0.7, 0.01, 0.0, 0.1, stretch=0.03, rubato=rubato, freedom=1e12)
    state = np.zeros(beat.FILTER_SIZE)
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

        beat.drift(state, timing, gap, PERIOD)
        expected = beat.expect(state, timing, quarters, 1.0, gap)
        assert expected == pytest.approx((look @ mean, variance))
        beat.observe(state, timing, quarters, 1.0, gap, onset)
        gain = covariance @ look / variance
        mean = mean + gain * (onset - look @ mean)
        covariance = covariance - np.outer(gain, gain) * variance
        np.testing.assert_allclose(state[:12], [*mean, *covariance.ravel()], atol=1e-9)


@pytest.mark.parametrize("freedom", [3.0, 5.0, 30.0])
def test_timing_errors_have_a_density(freedom):
    errors = np.arange(-10, 10, 0.01)
    total = 0.01 * sum(math.exp(beat.log_density(error, 0.04, freedom)) for error in errors)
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
