"""What the network is given, and what the shipped one hears in it."""

from dataclasses import replace

import numpy as np
import pytest
from playing import JIG, MARCH, WALTZ, piece, tune

from rhythmtx.core.chords import group_onsets
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.files.model_file import read_model_file
from rhythmtx.inference import lstm
from rhythmtx.tracking.features import describe
from rhythmtx.tracking.network import Network, Pause
from rhythmtx.tracking.prior import SHIPPED
from rhythmtx.training.passages import Passage
from rhythmtx.training.player import Manner, play

BAND = (Instrument(program=66), Instrument(program=33), Instrument(drums=True))


def features(onsets, pitches, parts):
    order = np.lexsort((pitches, onsets))
    velocities = 40 + np.arange(len(onsets)) % 50
    played = Performance(onsets, onsets + 0.2, pitches, velocities, parts, BAND).keep(order)
    return describe(played, group_onsets(played)).features


@pytest.mark.parametrize("seed", range(12))
def test_the_features_are_the_same_in_any_key(seed):
    """Few notes leave the tonic tied, and a bass crosses the keys of the drums struck with it."""
    rng = np.random.default_rng(seed)
    count = int(rng.choice([1, 3, 12, 200]))
    onsets = rng.integers(0, count, count) / 4
    pitches, parts = (
        rng.permutation(np.arange(count) % 40 + 30),
        rng.integers(0, 1 + seed % 3, count),
    )
    written = features(onsets, pitches, parts)
    for semitones in (-12, -5, 1, 7, 30):
        moved = features(onsets, pitches + semitones * (parts < 2), parts)
        np.testing.assert_array_equal(moved, written)


def test_the_features_say_who_plays():
    onsets, parts = np.arange(7) / 2, np.array([2, 2, 2, 2, 1, 1, 0])
    players = features(onsets, np.array([36, 38, 42, 49, 40, 40, 38]), parts)[:, -8:]
    heard = [np.flatnonzero(row).tolist() for row in players]
    assert heard == [[0, 7], [1, 7], [2, 7], [3, 7], [4, 5], [4], [6]]


@pytest.fixture(scope="module")
def network():
    return Network.of(read_model_file(SHIPPED))


def played(notes, metre, tempo, seed, **manner):
    passage = Passage.whole(piece(notes, metre, split=60))
    return play(passage, tempo, 0, np.random.default_rng(seed), Manner(plain=True, **manner))


def test_the_network_finds_a_learners_hesitations(network):
    found, true = [], []
    for seed in range(4):
        take = played(WALTZ, "3/4", 100, seed, hesitations=0.1, uneven=0.03)
        first, count = network.activations(take.performance, take.groups), len(take.groups)
        heard = network.conditioned(first, slice(0, count), Metre(3, 4), np.full(count, 0.6))
        found += (heard.pause.argmax(axis=1) != Pause.NONE)[1:].tolist()
        true += (take.pauses[0] != Pause.NONE)[1:].tolist()
    assert np.sum(np.not_equal(found, true)) < 0.4 * np.sum(true)


def test_a_long_take_is_read_in_chunks_without_a_seam(network, monkeypatch):
    take = played(WALTZ, "3/4", 100, 0)
    described = describe(take.performance, take.groups).features
    whole = network.first_stage(described)
    monkeypatch.setattr(lstm, "_CHUNK", 7)
    np.testing.assert_allclose(network.first_stage(described), whole, atol=1e-3)


def test_the_network_tells_swing_from_even_eighths_and_from_a_jig(network):
    def swing(notes, metre, ratio):
        take = played(notes, metre, 150, 0, swing=ratio)
        solo = replace(take.performance, instruments=BAND[:1])
        return network.activations(solo, take.groups).swing.mean()

    riff = tune(
        6 * "60:1/2 63:1/2 65:1/2 66:1/2 67:1/2 70:1 67:1/2 72:1 70:1/2 67:1/2 65:1/2 63:3/2 "
    )
    assert swing(riff, "4/4", 0.63) > 0.7
    assert max(swing(riff, "4/4", 0.5), swing(JIG, "6/8", 0.5), swing(MARCH, "4/4", 0.5)) < 0.3
