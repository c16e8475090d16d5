"""What release 7890f7f offered still works, and what it wrote still opens.

The folder of that name holds its surface and files that it wrote. They are never regenerated.
"""

import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pretty_midi
import pytest
from release_checks import check_flags, check_model_files_load_whole, missing_keys

import rhythmtx

RELEASE = Path(__file__).with_name("7890f7f")
SURFACE = json.loads((RELEASE / "surface.json").read_text())
TUNE = [0, 1, 1.5, 2, 3, 4.5, 5, 6, 7, 8, 8.5, 9]
KEYWORDS = {
    "model": "MetMM1B", "params": None, "seed": 1, "tracks": 1, "channels": [1], "click": True,
    "beats": None, "tempo": 100, "time_signature": "3/4", "pickup": 0, "shortest": 16,
    "triplets": False, "swing": False, "adapt": True, "key": "G", "split": "C4", "title": "Tune",
    "steady_midi": True, "decode": "paper", "sigma": 0.02, "alpha": 10, "iterations": 2,
    "chains": 1, "beam_width": 50, "alpha_initial": 10, "alpha_shift": 10, "alpha_division": 10,
    "alpha_order2": 10, "alpha_order1": 10, "no_shift": 0.9, "no_division": 0.9,
}  # fmt: skip


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "stored"))


@pytest.mark.parametrize("name", SURFACE["flags"])
def test_every_flag_takes_what_it_took(name):
    check_flags(name, SURFACE["flags"][name])


def test_every_model_is_listed(cli):
    listed = cli("models", "--json").stdout
    assert [name for name in SURFACE["models"] if f'"{name}"' not in listed] == []


@pytest.mark.parametrize("name", SURFACE["arguments"])
def test_every_argument_keeps_its_name_kind_and_place(name):
    parameters = inspect.signature(getattr(rhythmtx, name)).parameters.values()
    current = [f"{parameter.name} {parameter.kind.name}" for parameter in parameters]
    positional = [each for each in SURFACE["arguments"][name] if "POSITIONAL" in each]
    assert current[: len(positional)] == positional
    assert set(SURFACE["arguments"][name]) <= set(current)


def test_every_keyword_of_transcribe_is_accepted():
    assert set(KEYWORDS) == set(SURFACE["keywords"])
    assert rhythmtx.transcribe("takes/tune.mid", **KEYWORDS).onsets.tolist() == TUNE


def test_the_names_and_errors():
    assert set(SURFACE["names"]) <= set(rhythmtx.__all__)
    with pytest.raises(rhythmtx.InputError) as raised:
        rhythmtx.transcribe("absent.mid")
    assert (raised.value.source, bool(raised.value.cause)) == ("absent.mid", True)
    assert issubclass(rhythmtx.InputError, rhythmtx.RhythmtxError)
    assert issubclass(rhythmtx.SettingError, rhythmtx.RhythmtxError)


def test_the_members_of_a_transcription():
    result = rhythmtx.transcribe(pretty_midi.PrettyMIDI("takes/tune.mid"))
    assert isinstance(result, rhythmtx.Transcription)
    assert (result.onsets.tolist(), result.confidence.tolist()) == (TUNE, [1] * 12)
    reading = result.reading
    assert (reading.click, round(reading.tempo), str(reading.metre)) == (True, 100, "3/4")
    assert (reading.pickup, reading.swing, reading.probability) == (0, False, 1)
    assert reading.flags == "--click --time-signature 3/4 --pickup 0"
    assert result.runners_up == ()
    released = {"confidence", "notes", "bars", "reading", "runners_up", "doubtful_bars", "warnings"}
    assert released <= set(result.summary)
    result.write("tune.out", format="musicxml")
    assert Path("tune.out").read_bytes() == result.to_bytes() == result.to_bytes(format="musicxml")
    assert len(result.to_pretty_midi().instruments[0].notes) == 12


def test_the_members_of_the_research_results():
    score, grid = "scores/tune.musicxml", {"bar_length": 3, "jobs": 1}
    training = rhythmtx.train(score, "mine.npz", model="MetMM1", **grid)
    assert "MetMM1" in training.models
    assert (training.pieces, training.onsets, training.left_out, training.failures) == (
        1, 12, {}, [],
    )  # fmt: skip
    evaluation = rhythmtx.evaluate(score, "MetMM1", params="mine.npz", simulate=True, jobs=1)
    assert "error_percent" in evaluation.results[0]
    assert (type(evaluation.pieces), type(evaluation.mistakes)) == (list, list)
    assert evaluation.failures == []
    analysis = rhythmtx.entropy_analysis(score, "MetMM1", alpha=3, **grid)
    assert analysis.summary()["alpha"] == analysis.alpha == 3
    assert min(analysis.generic, *analysis.pieces, *analysis.samples, *analysis.dirichlet) >= 0
    assert analysis.failures == []


def test_both_json_formats_keep_their_keys_and_a_manifest_knows_its_outputs(cli):
    assert cli("transcribe", "takes", "-o", "scores", "-f", "json", "--jobs", 1).exit_code == 0
    assert sorted(path.name for path in Path("scores").glob("tune*")) == [
        "tune.json",  # replaced, not set beside: the manifest says that it is ours
        "tune.musicxml",
    ]
    for name in ("scores/tune.json", "scores/rhythmtx-summary.json"):
        released, current = (json.loads((root / name).read_text()) for root in (RELEASE, Path()))
        assert missing_keys(released, current) == []
        assert current["version"] == released["version"]


@pytest.mark.parametrize(
    ("stored", "model"), [("auto", "auto"), ("markov", "MetMM1B"), ("markov", "NoteMM1")]
)
def test_a_model_file_transcribes(stored, model):
    played = 0.6 * np.array(TUNE) + 0.004 * np.cos(np.arange(12) * 2)
    given = {"click": True, "tempo": 100, "time_signature": "3/4", "pickup": 0, "model": model}
    assert rhythmtx.transcribe(played, params=f"{stored}.npz", **given).onsets.tolist() == TUNE


def test_model_files_are_loaded_whole():
    check_model_files_load_whole()


def test_a_config_is_obeyed(cli):
    result = cli("transcribe", "takes/tune.mid", "--config", "config.toml", "-o", "-")
    written = json.loads(result.stdout)
    assert (written["title"], written["reading"]["pickup"]) == ("From the config", 1)
    assert result.stderr == ""
    trained = cli("train", "scores/tune.musicxml", "-o", "m.npz", "--config", "config.toml")
    assert (trained.exit_code, trained.stdout) == (0, "")
