from itertools import islice
from random import Random

import numpy as np
import pytest
from little_songs import TUNE, VOICINGS, notes

from rhythmtx.core.metre import Metre
from rhythmtx.harmony.chords import TONES
from rhythmtx.harmony.chroma import Chroma
from rhythmtx.harmony.networks import SHIPPED
from rhythmtx.inference.lstm import Network
from rhythmtx.training.harmony import examples, rebuild, songs
from rhythmtx.training.harmony.arrangements import arranged, progression


@pytest.fixture(scope="module")
def corpora():
    rows = [
        [role, start, start + length, start + length, pitch, 80, 2 * (not role), 0]
        for role, text in ((songs.TUNE, TUNE), (songs.ACCOMPANIMENT, VOICINGS))
        for start, length, pitch in notes(text)
    ]
    roots = (0, 9, 5, 7, 0, 5, 7, 0)
    chords = [songs.Chord(4.0 * at, int(root == 9), root, root) for at, root in enumerate(roots)]
    song = songs.Song(songs.notes_of(np.array(rows)), chords, Metre(4, 4), 100)
    return dict.fromkeys(("pop909", "openewld", "lieder", "hymnal", "mutopia"), (song,))


def test_a_soloist_plays_mostly_the_notes_of_the_chords_that_are_the_answers():
    rng, fitting = Random(0), []
    for _ in range(40):
        song = arranged(progression(8, rng), 16, False, rng)
        starts = [chord.start for chord in song.chords]
        for start, pitch in zip(song.notes.start, song.notes.pitch, strict=True):
            chord = song.chords[np.searchsorted(starts, start + 1e-3) - 1]
            assert chord.quality >= 0
            fitting.append((pitch - chord.root) % 12 in TONES[chord.quality])
    assert np.mean(fitting) > 0.85


def test_the_answers_stay_with_the_notes_through_every_variation(corpora):
    made = examples.chord_examples(corpora, {("pop909", "own"): 1}, np.random.default_rng(0))
    for classes, _, states, basses, _ in islice(made, 30):
        known = np.flatnonzero(basses >= 0)
        assert (classes[known, states[known] // len(TONES), 0] > 0).all()


def test_torch_and_the_product_turn_the_chroma_alike(corpora):
    torch = pytest.importorskip("torch")
    from rhythmtx.training.harmony.fitting import CHORDS

    made = examples.chord_examples(corpora, examples.FOR_BANDS, np.random.default_rng(0))
    chroma = Chroma(*next(made)[:2])
    turned = CHORDS.hear(*(torch.from_numpy(each.copy())[:, None] for each in chroma))
    assert all((turned[:, root].numpy() == chroma.from_root(root)).all() for root in range(12))


@pytest.mark.parametrize("name", ["band", "melody"])
def test_training_gives_a_network_of_the_shipped_shape(corpora, name, monkeypatch):
    pytest.importorskip("torch")
    from rhythmtx.harmony.networks import shipped_networks

    monkeypatch.setattr("rhythmtx.training.harmony.fitting._POOL", 100)
    trained = Network.from_arrays(rebuild.train(name, corpora, steps=2))
    for part in ("entry", "inward", "recurrent", "exit"):
        assert getattr(trained, part).shape == getattr(shipped_networks()[name], part).shape
        assert np.isfinite(getattr(trained, part)).all()


def test_the_weights_stay_small():
    assert SHIPPED.stat().st_size < 3e6


def test_the_corpora_are_read_with_chords_that_fit_their_tunes(shared):
    for read in (songs.read_pop909, songs.read_openewld):
        fits = []
        for song in islice(read(shared / "scores"), 3):
            tune = song.notes.keep(song.notes.index == songs.TUNE)
            at = np.searchsorted([chord.start for chord in song.chords], tune.start + 1e-3) - 1
            under = [(song.chords[each], pitch) for each, pitch in zip(at, tune.pitch, strict=True)]
            fits += [(p - c.root) % 12 in TONES[c.quality] for c, p in under if c.quality >= 0]
        assert np.mean(fits) > 0.5  # by chance, about one in three
