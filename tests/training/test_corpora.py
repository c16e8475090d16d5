"""The corpora and their cache."""

from dataclasses import replace
from fractions import Fraction as F

import mido
import numpy as np

from rhythmtx.core.written import WrittenNote, WrittenPiece
from rhythmtx.training import corpora
from rhythmtx.training.corpora import is_held_out, read_corpus, refused_files

KERN = "!!!OMD: Vivo\n**kern\n*M3/4\n*MM90\n*k[f#]\n4g'\n=\n(12a\n12b\n12f#)\n2cc;\n*-\n"


def test_the_cache_gives_back_what_was_read_until_the_files_change(tmp_path, monkeypatch):
    (tmp_path / "chopin").mkdir()
    (tmp_path / "chopin/a.krn").write_text(KERN)
    (tmp_path / "chopin/b.krn").write_text("words")
    fresh = read_corpus(tmp_path, "chopin", tmp_path / "cache")
    assert [piece.name for piece in fresh] == ["chopin/a.krn"]
    assert list(refused_files("chopin", tmp_path / "cache")) == ["chopin/b.krn"]
    with monkeypatch.context() as patch:
        patch.setitem(corpora._READERS, "chopin", ("*.krn", None))
        assert read_corpus(tmp_path, "chopin", tmp_path / "cache") == fresh
    (tmp_path / "cache/chopin.npz").write_bytes(b"PK\x03\x04 cut short")
    assert read_corpus(tmp_path, "chopin", tmp_path / "cache") == fresh
    (tmp_path / "chopin/b.krn").write_text(KERN)
    assert len(read_corpus(tmp_path, "chopin", tmp_path / "cache")) == 2


def test_pop909_snaps_the_piano_and_drops_a_played_melody(tmp_path):
    song = tmp_path / "pop909/001"
    song.mkdir(parents=True)
    (song / "beat_midi.txt").write_text("".join(f"{n / 2} 0 {int(n % 4 == 0)}\n" for n in range(9)))
    file = mido.MidiFile(ticks_per_beat=480)
    # The second note of the piano is a late sixteenth, nearer to a triplet.
    played = {"PIANO": [10, 145, 250, 370, 490, 650, 790], "MELODY": [20, 510, 985]}
    for name, ticks in played.items():
        track = file.add_track(name)
        for gap in np.diff(ticks, prepend=-100).tolist():
            track.append(mido.Message("note_on", note=60, time=gap - 100))
            track.append(mido.Message("note_off", note=60, time=100))
    file.save(song / "001.mid")
    [piece] = read_corpus(tmp_path, "pop909", tmp_path / "cache")
    assert [n.onset for n in piece.notes] == [0, 0.25, 0.5, 0.75, 1, F(4, 3), F(5, 3)]
    assert {(n.staff, n.length) for n in piece.notes} == {(2, F(5, 24))}


def test_one_piece_in_twenty_is_held_out_whatever_its_name_or_key():
    held = 0
    for pitches in np.random.default_rng(0).integers(50, 80, (600, 20)).tolist():
        notes = tuple(WrittenNote(F(at), F(1), pitch, 0) for at, pitch in enumerate(pitches))
        piece = WrittenPiece("a", notes, ())
        higher = tuple(note._replace(pitch=note.pitch + 2) for note in notes)
        assert is_held_out(piece) == is_held_out(replace(piece, name="b", notes=higher))
        held += is_held_out(piece)
    assert 15 < held < 45
