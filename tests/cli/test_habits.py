"""What people type from habit works, or is told what would."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from little_takes import WALTZ, write_take

import rhythmtx
from rhythmtx.cli import main


@pytest.fixture(autouse=True)
def take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_take(Path("take.mid"))


def piped(content, *words):
    return CliRunner().invoke(main, words, input=content, catch_exceptions=False)


@pytest.mark.parametrize("words", ["take.mid", "--bpm 100 take.mid --meter 3/4", ". -j 1"])
def test_a_path_alone_is_transcribed(cli, words):
    assert cli(*words.split()).exit_code == 0
    assert Path("take.musicxml").read_text().count("<pitch>") >= len(WALTZ)


@pytest.mark.parametrize(
    ("words", "suggestion"),
    [
        ("transcibe take.mid", "'transcribe'"),
        ("Evaluate take.mid", "'evaluate'"),
        ("take.mid --temop 90", "--tempo"),
        ("train take.mid --ouptut m.npz", "--output"),
        ("--verison", "--version"),
    ],
)
def test_a_misspelling_gets_a_suggestion(cli, words, suggestion):
    result = cli(*words.split())
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, suggestion in line) == (2, True)


def test_standard_input_goes_to_standard_output_or_where_o_says(take):
    expected = rhythmtx.transcribe(take, title="stdin").to_bytes()
    assert piped(take.read_bytes(), "transcribe", "-").stdout_bytes == expected
    for output, path in (("x.musicxml", "x.musicxml"), ("out/", "out/stdin.musicxml")):
        assert piped(take.read_bytes(), "-", "-o", output).exit_code == 0
        assert Path(path).read_bytes() == expected
    taps = piped(b"0\n0.5\n1.5\n", "-", "-f", "json", "--bpm", "120", "--pickup", "0")
    assert [note["onset"] for note in json.loads(taps.stdout)["notes"]] == [0, 1, 3]


@pytest.mark.parametrize("content", [b"", b"MThd\0\0"])
def test_bad_standard_input_is_named(content):
    result = piped(content, "transcribe", "-")
    assert (result.exit_code, result.stderr.startswith("rhythmtx: error: stdin: ")) == (1, True)


@pytest.mark.parametrize("name", ["x.mp3", "x.PNG", "x.m4a", "x.mscz", "x.musicxm"])
@pytest.mark.parametrize("words", ["take.mid", "."])
def test_a_file_that_we_cannot_write_is_refused_by_name(cli, words, name):
    result = cli(words, "-o", name)
    assert (result.exit_code, f"writes no {name[1:].lower()}" in result.stderr) == (2, True)
    assert not Path(name).exists()


@pytest.mark.parametrize("command", ["evaluate", "entropy-analysis"])
def test_a_files_name_is_not_made_a_folder_of_results(cli, command):
    assert cli(command, "take.mid", "--model", "MetMM1", "-o", "x.csv").exit_code == 2
    assert not Path("x.csv").exists()
