"""The recipe for notation's parameters, on a little piece of our own."""

from fractions import Fraction
from itertools import islice

import numpy as np
import pytest

from rhythmtx.core.metre import COMMON_TIME
from rhythmtx.core.written import WrittenBar, WrittenNote, WrittenPiece
from rhythmtx.inference.lstm import Network
from rhythmtx.notation.key import KEYS
from rhythmtx.notation.learned import shipped_network
from rhythmtx.training.notation import rebuild
from rhythmtx.training.notation.examples import hand_examples, length_examples
from rhythmtx.training.notation.excerpts import Excerpts
from rhythmtx.training.notation.keys import count_keys
from rhythmtx.training.notation.sources import Source


def piece(keyboard=(2, 3), minor=False):
    """Four staves of one tune in C, each an octave lower and twice as slow as the last."""
    tune = (0, 2, 4 - minor, 5, 7, 4 - minor, 0, -1)
    notes = [
        WrittenNote(at * value, value, 72 - 12 * staff + tune[at % 8], staff, 0, 0)
        for staff, value in enumerate(Fraction(2**power, 2) for power in range(4))
        for at in range(int(160 / value))
    ]
    bars = tuple(
        WrittenBar(Fraction(4 * at), Fraction(4), COMMON_TIME, -3 * minor) for at in range(40)
    )
    ordered = tuple(sorted(notes, key=lambda note: (note.onset, note.pitch)))
    return Source.of(WrittenPiece("tune", ordered, bars, keyboard=keyboard))


@pytest.fixture(scope="module")
def sources():
    corpora = {kind.corpus for kind in rebuild.TWO_HANDS | rebuild.FOR_LENGTHS}
    return {
        corpus: [piece((0, 1) if corpus in ("chopin", "polish") else (1, 2))] for corpus in corpora
    }


@pytest.mark.parametrize(
    "kind",
    [
        kind
        for kind in rebuild.TWO_HANDS | rebuild.FOR_LENGTHS
        if kind.arrange.__name__ != "break_chords"
    ],
)
def test_written_ends_are_among_the_candidates(sources, kind):
    excerpts, rng = Excerpts(sources, {kind: 1}), np.random.default_rng(0)
    examples = islice(length_examples(excerpts, shipped_network("hands"), rng), 4)
    assert np.mean(np.concatenate([answers for _, _, answers, _ in examples]) >= 0) > 0.9


def test_keys_are_counted_by_mode():
    prior = count_keys([piece(), piece(), piece(minor=True)])
    shares = dict(zip(KEYS, prior.signatures, strict=True))
    assert shares[0, False] > shares[-3, False] > shares[-3, True] > shares[2, True]
    assert [row.argmax() for row in prior.excursions] == [0, 12]


def test_a_network_learns_and_comes_out_the_same_each_time(sources, monkeypatch):
    pytest.importorskip("torch", reason="only `make priors` installs it")
    from rhythmtx.training.notation import fitting

    monkeypatch.setattr(fitting, "_POOL", 40)
    monkeypatch.setattr(rebuild, "TWO_HANDS", dict(islice(rebuild.TWO_HANDS.items(), 1)))
    first, again = (rebuild.train_hands(sources, 2) for _ in range(2))
    assert all(np.array_equal(first[name], again[name]) for name in first)
    monkeypatch.setattr(fitting, "_BATCH", 2)
    learned = Network.from_arrays(rebuild.train_hands(sources, 80))
    features, staves = next(
        hand_examples(Excerpts(sources, rebuild.TWO_HANDS), np.random.default_rng(9))
    )
    assert np.mean((learned(features)[:, 0] > 0) == staves) > 0.85
