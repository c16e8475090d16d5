"""The command's parts, list of tracks and help, and flags that need another."""

import json
from pathlib import Path

import mido
import pytest
from midi_files import changed, midi_file, named, program, tune

import rhythmtx


@pytest.fixture(autouse=True)
def take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flute = [named("Flute"), program(73), *tune(times=2)]
    late = changed(tune(seed=1, shift=-5, channel=1, times=1), later=2 * 1920)
    Path("duo.mid").write_bytes(midi_file(flute, [named("Horn/1"), program(60, 1), *late]))
    return Path("duo.mid")


def names(folder):
    return sorted(path.name for path in Path(folder).glob("[!.]*") if "summary" not in path.name)


def test_parts_are_written_in_each_format_that_has_them(cli):
    assert (
        cli(*["duo.mid", "--parts", "-o", "a/", "-f", "mxl", "-f", "midi", "-f", "json"]).exit_code
        == 0
    )
    stems = ("duo-Flute", "duo-Horn-1", "duo")
    assert names("a") == sorted(["duo.json", *(s + end for s in stems for end in (".mid", ".mxl"))])
    horn = [m for m in mido.MidiFile("a/duo-Horn-1.mid") if m.type == "note_on" and m.velocity]
    assert len(horn) == len(tune(times=1))
    assert cli("duo.mid", "--parts", "-o", "b/x.musicxml").exit_code == 0
    rhythmtx.transcribe("duo.mid", parts=True).write("c/x.musicxml")
    assert names("b") == names("c") == ["x-Flute.musicxml", "x-Horn-1.musicxml", "x.musicxml"]


@pytest.mark.parametrize("output", [[], ["-o", "duo.musicxml"]])
def test_a_part_replaces_no_file_of_the_users(cli, output):
    mine = Path("duo-Flute.musicxml")
    mine.write_text("mine")
    result = cli("duo.mid", "--parts", *output)
    assert (result.exit_code, mine.read_text()) == (1, "mine")
    assert "duo-Flute.musicxml: was not written by rhythmtx" in result.stderr
    assert cli("duo.mid", "--parts", "--force", *output).exit_code == 0
    assert Path("duo-Flute.musicxml.1.bak").read_text() == "mine"


def test_nor_does_a_part_that_the_library_writes(take):
    Path("x-Flute.mxl").write_text("mine")
    with pytest.raises(rhythmtx.InputError, match="a part would replace"):
        rhythmtx.transcribe(take, parts=True).write("x.mxl")
    assert (names("."), Path("x-Flute.mxl").read_text()) == (["duo.mid", "x-Flute.mxl"], "mine")


def test_a_part_leaves_alone_a_take_of_its_name_and_that_takes_score(cli, take):
    other = Path("duo-Flute.mid")
    other.write_bytes(played := midi_file(tune(seed=2)))
    words = [".", "--parts", "-f", "musicxml", "-f", "midi", "-j", "1"]
    assert cli(*words).exit_code == 0
    assert other.read_bytes() == played
    assert "<work-title>duo-Flute<" in Path("duo-Flute.musicxml").read_text()
    assert "<work-title>duo<" in Path("duo-Flute.part.musicxml").read_text()
    assert "0 transcribed, 2 unchanged" in cli(*words).stdout


def test_the_new_flags_are_config_keys_and_part_of_the_recipe(cli):
    Path("my.toml").write_text('to-key = "D"\ncomposer = "Me"\npaper = "letter"\nrepeats = true\n')
    assert "1 transcribed" in cli(".", "-j", 1).stdout
    assert "1 transcribed" in cli(".", "-j", 1, "--config", "my.toml").stdout
    assert all(text in Path("duo.musicxml").read_text() for text in ("<fifths>2<", ">Me<"))


def test_tracks_are_listed_and_nothing_is_written(cli):
    rows = [line.split() for line in cli("duo.mid", "--list-tracks").stdout.splitlines()[1:]]
    assert rows == [
        ["track", "channel", "notes", "enters", "sound", "name"],
        ["2", "1", "20", "0:02", "Flute", "Flute"],
        ["3", "2", "10", "0:07", "French", "Horn", "Horn/1"],
    ]
    assert names(".") == ["duo.mid"]


def test_a_late_entry_is_not_lost_in_silence(cli):
    assert "--parts" in cli("duo.mid", "--track", 3, "-o", "horn.musicxml").stderr
    assert cli("duo.mid", "--track", 2, "-o", "flute.musicxml").stderr == ""


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--paper letter", "-f pdf"),
        ("--parts -f json", "--parts needs"),
        ("--parts -o -", "standard output"),
        ("--capo 2", "--tab"),
        ("--melody-track 2", "--lead-sheet"),
        ("--no-chords -f lab", "--no-chords"),
        ("--list-tracks -f pdf", "--format"),
        ("--transpose 2 --to-key D", "not both"),
        ("--to-key H", "not a key"),
    ],
)
def test_a_flag_that_nothing_would_obey_is_refused(cli, words, cause):
    result = cli("duo.mid", *words.split())
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, cause in line, names(".")) == (2, True, ["duo.mid"])


@pytest.mark.parametrize("words", ["--steady-midi", "--strength 0", "--composer Me -f midi"])
def test_a_flag_that_no_output_shows_gets_a_notice(cli, words):
    result = cli("duo.mid", *words.split())
    assert (result.exit_code, "add -f" in result.stderr) == (0, True)


def test_the_markov_settings_are_in_the_longer_help(cli):
    short, whole = (cli("transcribe", flag).stdout for flag in ("--help", "--help-all"))
    assert ("--beam-width" in short, "--beam-width" in whole) == (False, True)
    assert short.index("--to-key") < short.index("--tempo") < short.index("--model")


@pytest.mark.parametrize(
    ("flag", "suggestion"),
    [
        ("--composr", "--composer"),
        ("--no-slur", "--no-slurs"),
        ("--time-sig", "--time-signature"),
        ("--pdf", "--format pdf"),
        ("--arranger", None),
        ("--no-lyrics", None),
    ],
)
def test_only_a_close_flag_is_suggested(cli, flag, suggestion):
    offered = cli("duo.mid", flag).stderr.partition("Did you mean")[2]
    assert offered.strip(" '?\n") == (suggestion or "")


def test_a_mido_file_is_a_source_and_the_json_has_the_summarys_confidence(take):
    result = rhythmtx.transcribe(mido.MidiFile(take), title="duo")
    assert result.to_bytes() == rhythmtx.transcribe(take).to_bytes()
    assert json.loads(result.to_bytes("json"))["confidence"] == result.summary["confidence"]
