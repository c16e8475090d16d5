from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from evaluation.made_up import write_abc, write_midi, write_rhythms

import rhythmtx
from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import Metre
from rhythmtx.core.settings import Settings
from rhythmtx.core.written import WrittenBar, WrittenNote, WrittenPiece
from rhythmtx.files.model_file import read_model_file, write_model_file
from rhythmtx.markov.grid import TatumGrid
from rhythmtx.markov.parameters import Tally, load_parameters
from rhythmtx.markov.preprocessing import melody_lines
from rhythmtx.markov.transcribe import find_rhythm
from rhythmtx.readers.performances import read_performance

STORED = Path(__file__).with_name("model-v1.npz")


def piece(onsets, metres, pitches=None):
    bars, start = [], Fraction(0)
    for metre in map(Metre.parse, metres):
        bars.append(WrittenBar(start, metre.bar, metre))
        start += metre.bar
    notes = zip(onsets, pitches or [60] * len(onsets), strict=True)
    written = (WrittenNote(Fraction(onset), Fraction(1, 4), pitch, 0) for onset, pitch in notes)
    return WrittenPiece("piece", tuple(written), tuple(bars))


def test_the_papers_preprocessing_drops_empty_bars_and_adds_downbeats():
    written = piece(["1/2", "10/3", 7, "15/2"], ["4/4"] * 2)
    paper, general = (melody_lines(written, TatumGrid(), name) for name in ("paper", "general"))
    assert [run.tolist() for run in paper.runs] == [[2, 8, 12, 14]]
    assert [run.tolist() for run in general.runs] == [[2, 12, 14]]
    assert paper.left_out == {"off the grid": 1}


def test_chords_and_changes_of_metre_are_reported():
    written = piece([3, 3, 4, 8, 9, 11, 12], ["4/4", "4/4", "3/4", "2/2"], [60, 64, *[60] * 5])
    lines = melody_lines(written, TatumGrid(), "general")
    assert [run.tolist() for run in lines.runs] == [[4, 8], [0, 4]]
    assert lines.left_out == {
        "under the top line": 1,
        "in 3/4, which does not fit a bar of 2 quarters": 2,
    }
    assert len(melody_lines(written, TatumGrid(), "paper").runs) == 1


def test_a_folder_is_counted_and_a_bad_file_named(tmp_path, cli):
    write_abc(tmp_path / "tune.abc", "G2 | c2 c2- c2 de | [ce]8 |]")
    write_midi(tmp_path / "steps.mid", np.arange(24), [60] * 24)
    (tmp_path / "broken.musicxml").write_text("<score")
    (tmp_path / "notes.txt").write_text("not a score")
    result = cli("train", tmp_path, "-o", tmp_path / "m.npz", "--model", "notemm1", "--jobs", 1)
    assert result.exit_code == 1
    assert result.stderr.count("error:") == 1
    assert "broken.musicxml" in result.stderr
    assert "1  under the top line" in result.stderr
    values = load_parameters(tmp_path / "m.npz").counts[Tally("Note", 0)]
    assert values.tolist() == [0, 2, 0, 25, 0, 0, 0, 1]


def test_by_default_one_file_serves_every_model_and_is_the_same_each_time(tmp_path):
    scores = write_rhythms(tmp_path / "rhythms.txt", pieces=2)
    training = rhythmtx.train(scores, tmp_path / "a.npz")
    rhythmtx.train(scores, tmp_path / "b.npz")
    assert {"auto", "MetMM3B", "PatMM1SDB"} <= set(training.models)
    assert read_model_file(tmp_path / "a.npz").keys() == {"auto", "markov"}
    assert (tmp_path / "a.npz").read_bytes() == (tmp_path / "b.npz").read_bytes()


@pytest.mark.parametrize("model", ["NoteMM1B", "MetMM2"])
def test_whole_bars_with_triplets(tmp_path, model):
    score = write_abc(tmp_path / "tune.abc", "c2 (3cde c3/2d/2 c2 | c8 |" * 4)
    rhythmtx.train(score, tmp_path / "m.npz", model=model, grid=12, bar_length=4)
    quarters = np.array([0, 1, 4 / 3, 5 / 3, 2, 2.75, 3, 4, 8, 9, 28 / 3, 29 / 3, 10])
    played = quarters + np.random.default_rng(0).uniform(0, 0.04, len(quarters))
    take = read_performance(write_midi(tmp_path / "take.mid", played, range(60, 73)), Settings())
    rhythm = find_rhythm(take, Settings(model=model, params=tmp_path / "m.npz"))
    assert rhythm.quarters == pytest.approx(quarters)
    plain = find_rhythm(take, Settings(model=model, params=tmp_path / "m.npz", triplets=False))
    assert (plain.quarters % 0.25 == 0).all()


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (("--model", "PatMM1", "--grid", 12, "--bar-length", 4), 2, "281,474,976,710,655 patterns"),
        (("--model", "MetMM1", "--bar-length", 3), 1, "does not fit a bar of 3 quarters"),
        (("--bar-length", "1/3"), 2, "does not end on the grid"),
        (("--grid", 5), 2, "positions a quarter"),
    ],
)
def test_impossible_training_is_refused(tmp_path, cli, flags, status, cause):
    result = cli("train", write_rhythms(tmp_path / "r.txt"), "-o", tmp_path / "m.npz", *flags)
    assert (result.exit_code, len(result.stderr.splitlines())) == (status, 1)
    assert cause in result.stderr
    assert not (tmp_path / "m.npz").exists()


def test_a_score_is_never_overwritten(tmp_path, cli):
    scores = write_rhythms(tmp_path / "rhythms.txt")
    before = scores.read_bytes()
    assert cli("train", tmp_path, "-o", scores).exit_code == 2
    assert scores.read_bytes() == before


def test_a_stored_version_1_file_opens():
    parameters = load_parameters(STORED)
    assert parameters.grid == TatumGrid(2, 4)
    assert parameters.counts[Tally("Met", 0)].tolist() == [2, 1, 2, 0]


def test_any_damage_is_refused_or_harmless(tmp_path):
    whole, path, refused = STORED.read_bytes(), tmp_path / "m.npz", 0
    expected = load_parameters(STORED).counts
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            try:
                counts = load_parameters(path).counts
            except InputError:
                refused += 1
            else:
                assert all((table == expected[tally]).all() for tally, table in counts.items())
    assert refused > len(whole)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"Met0-all": np.ones(5)}, "wrong shape"),
        ({"Met0-all": -np.ones(4)}, "other than counts"),
        ({"Met0-all": np.full(4, np.nan)}, "not finite"),
        ({"grid": np.array([5, 4])}, "positions a quarter"),
    ],
)
def test_wrong_tables_are_refused(tmp_path, change, cause):
    write_model_file(tmp_path / "m.npz", {"markov": read_model_file(STORED)["markov"] | change})
    with pytest.raises(InputError, match=cause):
        load_parameters(tmp_path / "m.npz")


def test_a_later_version_and_pickles_are_refused(tmp_path):
    np.savez(tmp_path / "later.npz", **{"rhythmtx-model": 2})
    with pytest.raises(InputError, match="version 2"):
        load_parameters(tmp_path / "later.npz")
    np.savez(tmp_path / "pickle.npz", **{"rhythmtx-model": 1, "markov/grid": np.array([{}])})
    with pytest.raises(InputError, match="damaged"):
        load_parameters(tmp_path / "pickle.npz")


@pytest.mark.parametrize(
    ("metre", "model", "bar"),
    [("6/8", None, 12), ("3/4", "MetMM2", 12), ("6/8", "PatMM0", 6), ("2/4", None, 8)],
)
def test_the_bar_suits_the_scores(tmp_path, metre, model, bar):
    score = write_abc(tmp_path / "a.abc", ("c2 cc|" if metre == "2/4" else "c2c ccc|") * 8, metre)
    training = rhythmtx.train(score, tmp_path / "m.npz", model=model)
    assert load_parameters(tmp_path / "m.npz").grid == TatumGrid(4, bar)
    assert not training.left_out
    assert {model} <= set(training.models) if model else {"auto", "MetMM1"} <= set(training.models)


def test_a_book_loses_only_its_bad_tune_and_markdown_is_no_score(tmp_path, cli):
    (tmp_path / "README.md").write_text("# My tunes")
    write_abc(tmp_path / "other.abc", "c2 c2 c4 |")
    (tmp_path / "book.abc").write_text("X:1\nK:C\nC2 D2 E4|\n\nX:2\nT:Lame\nK:C\nC0|\n")
    result = cli("train", tmp_path, "-o", tmp_path / "m.npz", "--model", "NoteMM0", "-j", 1)
    (line,) = (line for line in result.stderr.splitlines() if "error" in line)
    assert "book.abc#2: the tune X:2 Lame is left out" in line
    assert "2 pieces" in result.stdout


def test_a_music21_stream_counts_as_its_file_does(tmp_path):
    from music21 import converter

    path = write_abc(tmp_path / "a.abc", "G2 | c2 c2- c2 de | c3d e2 g2 | c8 |]")
    stream = converter.parse(path, forceSource=True, storePickle=False)
    for name, scores in (("a.npz", path), ("b.npz", stream), ("c.npz", [stream.parts[0]])):
        rhythmtx.train(scores, tmp_path / name, model="MetMM1")
        assert (tmp_path / name).read_bytes() == (tmp_path / "a.npz").read_bytes()
    one, both = (
        rhythmtx.evaluate(x, "MetMM1", jobs=1).results[0] for x in (stream, [stream, path])
    )
    assert (both["cross_entropy"], both["symbols"]) == (one["cross_entropy"], 2 * one["symbols"])
    assert len({rhythmtx.entropy_analysis(x, "MetMM1").generic for x in (stream, path)}) == 1
    with pytest.raises(rhythmtx.SettingError, match="not Note"):
        rhythmtx.train(stream.recurse().notes[0], tmp_path / "d.npz")
