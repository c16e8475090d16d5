import io
import json
import re
from fractions import Fraction
from itertools import accumulate

import numpy as np
import pretty_midi
import pytest
from little_takes import WALTZ, write_take

import rhythmtx
from rhythmtx.core.summary import bar_ranges, verdict_lines
from rhythmtx.readers.options import settings_from

WRITTEN = list(accumulate(WALTZ[:-1], initial=2))


@pytest.fixture
def take(tmp_path):
    return write_take(tmp_path / "take.mid")


def test_a_path_an_object_and_an_array_give_one_rhythm(take):
    midi = pretty_midi.PrettyMIDI(str(take))
    given = {"tempo": 100, "time_signature": (3, 4), "pickup": 1}
    for result in (
        rhythmtx.transcribe(str(take)),
        rhythmtx.transcribe(midi),
        rhythmtx.transcribe(midi.get_onsets(), pitches=[60] * len(WALTZ), **given),
        rhythmtx.transcribe(take, model="metmm2b", seed=np.int64(3)),
    ):
        assert np.diff(result.onsets).tolist() == list(WALTZ[:-1])
        assert result.confidence.shape == (len(WALTZ),)


def test_a_transcription_is_written_in_the_format_of_its_suffix_but_not_over_its_input(take):
    result = rhythmtx.transcribe(take)
    result.write(take.with_suffix(".json"))
    notes = json.loads(take.with_suffix(".json").read_text())["notes"]
    assert [note["onset"] for note in notes] == WRITTEN
    assert len(result.to_pretty_midi().get_onsets()) == len(WALTZ)
    assert str(result).startswith("click, 100 bpm, 3/4")
    for path in (take, take.with_suffix(".png")):
        with pytest.raises(rhythmtx.SettingError):
            result.write(path)


@pytest.mark.parametrize(
    "options",
    [
        {"tempi": 90},
        {"tempo": "fast"},
        {"tempo": float("inf")},
        {"time_signature": 3},
        {"pickup": float("nan")},
        {"pickup": -1},
        {"click": "no"},
        {"seed": 1.5},
        {"tracks": "12"},
        {"beats": [1.0, 0.5]},
        {"beats": [0.5, 1.0], "tempo": 120},
        {"sigma": "wide"},
        {"model": 2},
        {"split": 128},
        {"pitches": [60]},
    ],
)
def test_a_wrong_option_is_a_setting_error(take, options):
    with pytest.raises(rhythmtx.SettingError):
        rhythmtx.transcribe(take, **options)


@pytest.mark.parametrize("source", ["gone.mid", [], [0, float("nan")], None, io.BytesIO()])
def test_a_wrong_source_is_an_input_error(source):
    with pytest.raises(rhythmtx.InputError):
        rhythmtx.transcribe(source)


@pytest.mark.parametrize(
    ("name", "spellings", "value"),
    [
        ("pickup", ["3/2", "1.5", "1,5", 1.5], Fraction(3, 2)),
        ("pickup", ["1/3", "0.333", ".33", 1 / 3], Fraction(1, 3)),
        ("split", ["54", "F#3", "gb3", 54], 54),
        ("tracks", [2, [2, 2], np.array([2])], (2,)),
    ],
)
def test_spellings_of_one_setting(name, spellings, value):
    assert {getattr(settings_from({name: each}), name) for each in spellings} == {value}


def test_the_summary_names_doubtful_bars_and_only_a_close_runner_up():
    reading = {
        "click": False,
        "tempo": 95.6,
        "time_signature": "6/8",
        "pickup": 0.5,
        "swing": False,
    }
    verdict = {
        "confidence": 0.5,
        "reading": reading | {"probability": 0.6},
        "doubtful_bars": [2, 3, 4, 9],
        "runners_up": [{"probability": 0.3, "flags": "--pickup 2"}],
    }
    assert verdict_lines(verdict) == [
        "free time, 64 dotted quarters a minute, 6/8, pickup of 1/2 quarter; confidence 50%",
        "check bars 2-4, 9",
        "runner-up (30%): --pickup 2",
    ]
    verdict["runners_up"][0]["probability"] = 0.01
    assert len(verdict_lines(verdict)) == 2
    assert bar_ranges([]) == []


def test_every_public_name_exists_and_is_in_the_manual(pytestconfig):
    manual = (pytestconfig.rootpath / "docs/api.md").read_text(encoding="utf-8")
    for name in rhythmtx.__all__:
        assert callable(getattr(rhythmtx, name))
        assert re.search(rf"`(rhythmtx\.)?{name}\b", manual)
