"""No file is replaced that the user did not mean."""

from pathlib import Path

import pytest
from little_takes import write_take

import rhythmtx

BOTH = ("-o", "song.musicxml", "-f", "musicxml", "-f", "midi")


@pytest.fixture(autouse=True)
def take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_take(Path("take.mid"))


def test_a_side_output_never_replaces_the_users_file(cli, take):
    Path("song.mid").write_bytes(b"mine")
    result = cli(take, *BOTH)
    assert (result.exit_code, Path("song.mid").read_bytes()) == (1, b"mine")
    assert "song.mid: was not written by rhythmtx" in result.stderr
    assert cli(take, *BOTH, "--force").exit_code == 0
    assert Path("song.mid.1.bak").read_bytes() == b"mine"


def test_a_side_output_is_replaced_until_it_is_edited(cli, take):
    cli(take, *BOTH)
    first = Path("song.mid").read_bytes()
    assert cli(take, *BOTH, "--meter", "4/4").exit_code == 0
    assert Path("song.mid").read_bytes() != first
    Path("song.mid").write_bytes(b"edited")
    assert "song.mid: has been edited" in cli(take, *BOTH).stderr
    assert Path("song.mid").read_bytes() == b"edited"


def test_a_glob_after_o_does_not_replace_a_take_but_quantized_midi_is_replaced(cli, take):
    played = write_take(Path("other.mid"), seed=1).read_bytes()
    assert cli("transcribe", "-o", "other.mid", take).exit_code == 1
    assert Path("other.mid").read_bytes() == played
    for more in ([], ["--meter", "4/4"], [], ["--force", "--strength", 0.5], ["--strength", 0.2]):
        assert cli(take, "-o", "out.mid", *more).exit_code == 0


def test_train_replaces_a_model_file_and_nothing_else(cli, take):
    for name in ("a.musicxml", "b.musicxml", "c.mxl"):
        rhythmtx.transcribe(take).write(name)
    for name in ("a.musicxml", "c.mxl"):
        score = Path(name).read_bytes()
        result = cli("train", "-o", name, "b.musicxml")
        assert (result.exit_code, Path(name).read_bytes()) == (2, score)
        assert f"{name} exists and is not a model file" in result.stderr
    for _ in range(2):
        assert cli("train", "b.musicxml", "-o", "m.npz", "--model", "auto").exit_code == 0


@pytest.mark.parametrize(
    ("words", "report"),
    [
        ("transcribe . -o out", "out/rhythmtx-summary.csv"),
        ("evaluate take.mid --model MetMM1 -o out", "out/results.csv"),
        ("entropy-analysis take.musicxml --model MetMM1 --bar-length 3 -o out", "out/summary.json"),
    ],
)
def test_an_edited_table_is_moved_aside(cli, take, monkeypatch, words, report):
    monkeypatch.setattr("rhythmtx.evaluation.saving._can_plot", lambda: False)
    rhythmtx.transcribe(take).write("take.musicxml")
    for _ in range(2):
        assert cli(*words.split(), "-j", 1).exit_code == 0
    assert list(Path("out").glob("*.bak")) == []
    edited = Path(report).read_text() + "my remark"
    Path(report).write_text(edited)
    assert "has been edited" in cli(*words.split(), "-j", 1).stderr
    assert Path(f"{report}.1.bak").read_text() == edited
    assert "my remark" not in Path(report).read_text()


@pytest.mark.parametrize("steady", [False, True])
def test_evaluate_says_that_quantized_output_was_not_performed(cli, take, steady):
    result = rhythmtx.transcribe(take, steady_midi=steady, click=False)
    result.write("own.mid")
    result.write("own.musicxml")
    run = cli("evaluate", "own.mid", "--model", "auto", "-j", 1)
    assert (run.exit_code, run.stdout) == (1, "")
    assert "own.mid: nothing was performed" in run.stderr
