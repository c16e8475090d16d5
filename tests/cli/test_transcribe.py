"""One take at a shell."""

import json
import shlex
import subprocess
import sys
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

import pytest
from little_takes import WALTZ, contents, start, write_take

import rhythmtx
from rhythmtx.cli.transcribe import command
from rhythmtx.core.metre import Metre
from rhythmtx.core.rhythm import Reading
from rhythmtx.core.settings import OPTIONS
from rhythmtx.readers.options import Options

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_take(Path("take.mid"))


def refusal(result, status):
    assert (result.exit_code, result.stdout) == (status, "")
    (line,) = result.stderr.splitlines()
    return line


def test_with_no_flags_the_score_lands_beside_the_take_with_a_summary(cli, take):
    result = cli("transcribe", take)
    assert result.exit_code == 0
    assert result.stdout.startswith(
        "take.mid -> take.musicxml\n  click, 100 bpm, 3/4, pickup of 1 quarter; confidence"
    )
    assert Path("take.musicxml").read_text().count("<pitch>") == len(WALTZ)


def test_standard_output_holds_the_result_alone(cli, take):
    notes = json.loads(cli("transcribe", take, "-o", "-", "-f", "json").stdout)["notes"]
    assert [note["onset"] for note in notes] == list(accumulate(WALTZ[:-1], initial=2))


def test_a_named_file_takes_its_format_from_its_suffix(cli, take):
    assert cli("transcribe", take, "-o", "out/x.XML", "-q").output == ""
    cli("transcribe", take, "-o", "out/y.mxl", "-f", "mxl", "-f", "midi")
    openings = {name: content[:2] for name, content in contents(Path("out")).items()}
    assert openings == {"x.XML": b"<?", "y.mxl": b"PK", "y.mid": b"MT"}


@pytest.mark.parametrize(
    "words",
    ["take.mid", ".", "take.mid -o . --force", "take.mid -o take.musicxml -f musicxml"],
)
def test_midi_output_steps_around_its_input(cli, take, words):
    played = take.read_bytes()
    for _ in range(2):
        assert cli("transcribe", *words.split(), "-f", "midi").exit_code == 0
    assert take.read_bytes() == played
    assert {path.name for path in Path().glob("*.mid")} == {"take.mid", "take.quantized.mid"}


def test_outputs_that_step_aside_do_not_meet(cli, take):
    write_take(Path("take.quantized.mid"), seed=1)
    assert cli("transcribe", ".", "-f", "midi", "-j", 1).exit_code == 0
    assert len({path.read_bytes() for path in Path().glob("*.mid")}) == 4


@pytest.mark.parametrize("link", [None, Path.symlink_to, Path.hardlink_to])
def test_naming_the_input_as_the_output_is_refused(cli, take, link):
    if link:
        link(Path("alias.mid"), take)
    result = cli("transcribe", take, "-o", "alias.mid" if link else take, "--force")
    assert "never overwritten" in refusal(result, 2)


def test_our_own_score_is_replaced_but_not_the_musicians(cli, take):
    cli("transcribe", take)
    assert cli("transcribe", take, "--title", "Second").exit_code == 0
    score = Path("take.musicxml")
    score.write_text(score.read_text().replace("Second", "Edited"))
    assert "has been edited" in refusal(cli("transcribe", take), 1)
    assert "Edited" in score.read_text()


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("gone.mid", 1, "gone.mid: no such file"),
        ("take.mid --beats gone.txt", 1, "gone.txt: no such file"),
        ("take.mid --params take.mid", 1, "take.mid: "),
        ("take.mid --model MetMM2B --params take.mid", 1, "take.mid: "),
        ("take.mid -o take.mid/out", 1, "a file stands where a folder is needed"),
        ("take.mid --model metmm2x", 2, "MetMM2B"),
        ("take.mid --tempo 0", 2, "10 to 600"),
        ("take.mid --tempo nan", 2, "10 to 600"),
        ("take.mid --tempo fast", 2, "--tempo"),
        ("take.mid --time-signature 4/3", 2, "not a time signature"),
        ("take.mid --pickup 1/0", 2, "like 1.5 or 3/2"),
        ("take.mid --pickup 0.1", 2, "steps of 1/24"),
        ("take.mid --pickup 3 --time-signature 6/8", 2, "shorter than a bar"),
        ("take.mid --shortest 12", 2, "4, 8, 16 or 32"),
        ("take.mid --channel 17", 2, "1 to 16"),
        ("take.mid --track 0", 2, "a track"),
        ("take.mid --split X4", 2, "not a pitch"),
        ("take.mid --key Q", 2, "key"),
        ("take.mid --seed -1", 2, "seed"),
        ("take.mid --jobs 0", 2, "--jobs"),
        ("take.mid -o x.png", 2, "suffix"),
        ("take.mid -o x.json -f midi", 2, "the suffix means json"),
        (". -o x.musicxml", 2, "need a folder"),
        ("take.mid --tempi 90", 2, "--tempo"),
    ],
)
def test_a_wrong_call_gets_one_line_and_writes_nothing(cli, take, words, status, cause):
    assert cause in refusal(cli("transcribe", *words.split()), status)
    assert list(Path().iterdir()) == [take]


def test_the_shared_refusals(cli, shared, tmp_path):
    paths = sorted((shared / "refused").iterdir())
    assert paths
    for path in paths:
        line = refusal(cli("transcribe", path, "-o", tmp_path), 1)
        assert path.name in line
        assert "bug" not in line


def test_every_setting_has_a_flag_and_a_typed_keyword():
    assert set(OPTIONS) <= {parameter.name for parameter in command.params}
    assert set(OPTIONS) == set(Options.__annotations__)


@pytest.mark.parametrize("click", [True, False])
def test_a_readings_flags_select_it(cli, take, click):
    wanted = Reading(click, 100.0, Metre(6, 8), Fraction(3, 2))
    result = cli("transcribe", take, "-o", "-", "-f", "json", *shlex.split(wanted.flags))
    got = json.loads(result.stdout)["reading"]
    assert (got["click"], got["time_signature"], got["pickup"]) == (click, "6/8", 1.5)


def test_a_config_of_version_1_is_obeyed_and_flags_win(cli, take):
    words = ("transcribe", take, "--config", STORED / "config-1.toml", "-o", "-")
    assert json.loads(cli(*words).stdout)["title"] == "From the config"
    assert json.loads(cli(*words, "--title", "Flag").stdout)["title"] == "Flag"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_is_read_as_editors_save_it_with_paths_from_its_folder(cli, take, encoding):
    Path("work").mkdir()
    lines = [
        'Title = "Rêverie"',
        'inputs = "../take.mid"',
        'output = "v.one/"',
        "steady_midi = true",
    ]
    Path("work/c.toml").write_bytes("\r\n".join(lines).encode(encoding))
    result = cli("transcribe", "--config", "work/c.toml")
    assert result.exit_code == 0
    assert ("are a guess" in result.stderr) == (encoding == "cp1252")
    assert "Rêverie" in Path("work/v.one/take.musicxml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "version 2"),
        ("tempo = ", "not valid TOML"),
        ("tempi = 90", "did you mean 'tempo'"),
        ("tempo = [90, 100]", "one value"),
        ("tempo = -1", "10 to 600"),
        ("seed = 1.5", "seed"),
        ("[transcrbe]", "not a command"),
        ("time-signature = '3/4'\ntime_signature = '4/4'", "set twice"),
    ],
)
def test_a_bad_config_is_named_with_its_fault(cli, take, text, cause):
    Path("c.toml").write_text(text)
    line = refusal(cli("transcribe", take, "--config", "c.toml"), 2)
    assert "c.toml" in line
    assert cause in line


def test_a_config_pasted_from_a_word_processor_is_read(cli, take):
    Path("c.toml").write_text("version = '1'\ntitle =\u00a0\u201cPasted\u201d", encoding="utf-8")
    result = cli("transcribe", take, "--config", "c.toml", "-o", "-", "-f", "json")
    assert json.loads(result.stdout)["title"] == "Pasted"


def test_a_name_cannot_steer_the_terminal_or_break_a_line(cli, take):
    assert "a\\x1b[2J\\n.mid: no such file" in refusal(cli("transcribe", "a\x1b[2J\n.mid"), 1)


def test_every_command_has_examples_and_takes_a_config(cli):
    for name in ("transcribe", "train", "evaluate", "entropy-analysis", "models"):
        text = cli(name, "--help").stdout
        assert f"rhythmtx {name}" in text.partition("Example")[2]
        assert "--config" in text
    assert rhythmtx.__version__ in cli("--version").stdout


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "rhythmtx", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "numba", "mido", "music21", "matplotlib", "tqdm"}


def test_the_shell_completes_model_names(monkeypatch):
    monkeypatch.setenv("_RHYTHMTX_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", "rhythmtx transcribe --model metmm2")
    monkeypatch.setenv("COMP_CWORD", "3")
    assert start().communicate()[0].split() == ["plain,MetMM2", "plain,MetMM2B"]


def test_a_missing_extra_is_named_with_its_install_command(cli, take, monkeypatch):
    monkeypatch.setitem(sys.modules, "verovio", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install ".[report]"' in refusal(cli("transcribe", take, "--report"), 1)
    line = refusal(cli("transcribe", take, "--scheduler", "tcp://127.0.0.1:0"), 1)
    assert 'pip install ".[dask]"' in line


@pytest.mark.parametrize(
    ("config", "flags", "expected"),
    [
        ("", [], {"edits": True, "strength": 1.0, "slurs": True}),
        ("edits = false\nslurs = false", [], {"edits": False, "slurs": False}),
        ("edits = false", ["--edits", "e.toml"], {"edits": Path("e.toml")}),
        ('edits = "e.toml"', [], {"edits": Path("e.toml")}),
        ('edits = "e.toml"', ["--no-edits"], {"edits": False}),
        ("bpm = 90", ["--meter", "6/8"], {"tempo": 90, "time_signature": Metre(6, 8)}),
        ("merge = true", ["--strength", "0.5"], {"merge": True, "strength": 0.5}),
    ],
)
def test_flags_and_config_reach_the_settings(cli, take, monkeypatch, config, flags, expected):
    requests = []
    monkeypatch.setattr("rhythmtx.cli.transcribing.transcribe_one", lambda *a: requests.append(a))
    Path("c.toml").write_text(config)
    assert cli("transcribe", take, "--config", "c.toml", *flags).exit_code == 0
    assert {name: getattr(requests[0][0].settings, name) for name in expected} == expected


@pytest.mark.parametrize("strength", ["1.5", "-0.1", "nan", "half"])
def test_a_strength_outside_0_to_1_is_refused(cli, take, strength):
    assert "--strength" in refusal(cli("transcribe", take, "--strength", strength), 2)
