"""From an edits file to the score, through the API and the command."""

import json
import shutil
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from little_takes import WALTZ, write_take

import rhythmtx
from rhythmtx import pipeline
from rhythmtx.core.constraints import UNCONSTRAINED
from rhythmtx.core.performance import Dropped
from rhythmtx.core.settings import Settings
from rhythmtx.corrections.reading import parse_edits
from rhythmtx.corrections.rhythms import Model
from rhythmtx.readers.performances import read_performance
from rhythmtx.tracking.tracker import Tracker

EDITS = Path("take.edits.toml")
# The take's notes 1, 3 and 6 open bars of 3/4.
SECONDS = 0.6 * (2 + np.cumsum((0, *WALTZ)))


@pytest.fixture(autouse=True)
def take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_take(Path("take.mid"))


def table(name, note, **values):
    values = {"start": SECONDS[note]} | values
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in values.items())
    return f"[[{name}]]\n{''.join(lines)}"


def corrected(*tables, **options):
    EDITS.write_text("".join(tables))
    return rhythmtx.transcribe("take.mid", **options)


def written(result):
    return json.loads(result.to_bytes("json"))


@pytest.mark.parametrize("click", [True, False])
def test_a_bar_is_obeyed_and_tells_the_metre_around_it(click):
    bar = table("bar", 2, end=SECONDS[5], **{"time-signature": "3/4"})
    result = corrected(bar, click=click)
    notes = written(result)["notes"]
    assert result.unused_edits == ()
    assert (notes[2]["place"], notes[5]["place"], notes[5]["onset"] - notes[2]["onset"]) == (
        0,
        0,
        3,
    )
    assert written(result)["bars"][-1]["time_signature"] == "3/4"


def test_what_is_said_of_a_note_after_a_dropped_one_reaches_that_note(take):
    played = read_performance(take, Settings())
    name = {60: "B#", 62: "C##", 64: "Fb", 65: "E#", 67: "F##", 69: "G##", 71: "Cb", 72: "B#"}
    spelling = name[played.pitches[9]]
    result = corrected(
        table("drop", 4, start=SECONDS[4] + 0.1),
        table("note", 9, length=0.5, spelling=spelling),
        table("key", 9, key="Eb"),
    )
    assert result.unused_edits == ()
    assert result.performance.onsets.tolist() == np.delete(played.onsets, 4).tolist()
    assert [note[:2] for note in result.performance.dropped] == [
        (played.onsets[4], played.pitches[4])
    ]
    note, bars = written(result)["notes"][8], written(result)["bars"]
    assert (note["length"], bars[note["bar"]]["key"]) == (0.5, "Eb")
    alter = spelling.count("#") - spelling.count("b")
    assert f"<step>{spelling[0]}</step><alter>{alter}</alter>" in result.to_bytes().decode()


def test_a_part_may_lose_its_only_note():
    import pretty_midi

    midi = pretty_midi.PrettyMIDI("take.mid")
    midi.instruments.append(pretty_midi.Instrument(73))
    midi.instruments[1].notes = [pretty_midi.Note(80, 90, 1.8, 2.4)]
    midi.write("take.mid")
    result = corrected(table("drop", 1, pitch=90))
    assert 90 not in [note["pitch"] for note in written(result)["notes"]]
    assert sum(len(part.notes) for part in result.to_pretty_midi().instruments) == len(WALTZ)
    assert b"</score-partwise>" in result.to_bytes()


def test_dropping_a_note_that_cleaning_took_spares_its_neighbour(take):
    played = read_performance(take, Settings())
    bounce = Dropped(played.onsets[4] + 0.05, played.pitches[4], 10, "a double strike")
    edits = parse_edits(
        table("drop", 4, start=bounce.seconds, pitch=int(bounce.pitch)).encode(), "e"
    )
    for dropped, notes in (((bounce,), len(WALTZ)), ((), len(WALTZ) - 1)):
        result = pipeline.transcribe_performance(
            replace(played, dropped=dropped), Settings(), edits
        )
        assert (len(result.performance), result.unused_edits) == (notes, ())


def test_a_reading_wins_over_the_flags():
    result = corrected("[reading]\ntime-signature = '2/4'\npickup = 0.5", time_signature="4/4")
    assert (str(result.reading.metre), result.reading.pickup) == ("2/4", Fraction(1, 2))


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (table("bar", 1, start=500), "", "no note within 0.15 s of 500 s; the nearest is at 10.79"),
        (table("bar", 1, end=SECONDS[1] + 0.3), "", "no note within"),
        (table("bar", 3, end=SECONDS[1]), "", "no later note than its start"),
        (table("drop", 1, pitch=20), "", "no pitch 20 within"),
        (table("note", 1, spelling="F#"), "", "cannot be spelt so"),
        (table("bar", 1, end=SECONDS[6]), table("bar", 3), "contradicts line 4, [[bar]] at 3.6 s"),
        (table("bar", 2), table("bar", 1, end=SECONDS[3]), "contradicts line 3"),
        (table("bar", 1, end=SECONDS[6]), table("bar", 1, end=SECONDS[3]), "contradicts line 4"),
        (table("note", 3, place=1), table("bar", 3), "contradicts line 4"),
        (table("bar", 3, metre="2/4"), table("metre", 3, metre="3/4"), "contradicts line 4"),
        (table("note", 2, place=3), table("bar", 1, end=SECONDS[3], metre="3/4"), "contradicts"),
        (table("note", 4, length=1), table("drop", 4), "contradicts line 4, [[drop]]"),
    ],
)
def test_an_entry_that_cannot_hold_gets_one_line_and_changes_nothing(first, second, cause):
    result = corrected(first, second)
    (line,) = result.unused_edits
    assert line.startswith("take.edits.toml: line 1, [[")
    assert cause in line
    assert result.to_bytes() == corrected(second).to_bytes()


def test_an_edit_that_the_score_does_not_obey_is_reported(monkeypatch):
    search = Model.rhythm
    monkeypatch.setattr(Model, "rhythm", lambda model, _: search(model, UNCONSTRAINED))
    (line,) = corrected(table("bar", 2)).unused_edits
    assert "bar 1 cannot be written so" in line


def test_a_markov_model_refuses_edits_of_rhythm_and_obeys_the_others():
    with pytest.raises(rhythmtx.InputError, match=r"line 1, \[\[bar.*MetMM1 cannot follow"):
        corrected(table("bar", 2), model="MetMM1")
    assert len(corrected(table("drop", 2), model="MetMM1").onsets) == len(WALTZ) - 1


def test_the_file_can_be_named_or_ignored(cli, take):
    def notes(*flags):
        return len(json.loads(cli(take, "-o", "-", "-f", "json", *flags).stdout)["notes"])

    EDITS.write_text(table("drop", 1))
    Path("other.toml").write_text(table("drop", 1) + table("drop", 2))
    assert [notes("--no-edits"), notes(), notes("--edits", "other.toml")] == [16, 15, 14]
    counts = [len(rhythmtx.transcribe(take, edits=e).onsets) for e in (False, True, "other.toml")]
    assert counts == [16, 15, 14]
    assert notes(EDITS) == 15
    assert "absent.toml: no such file" in cli(take, "--edits", "absent.toml").stderr
    assert cli(".", "--edits", "other.toml").exit_code == 2


def test_an_unused_entry_is_told_even_when_quiet(cli, take):
    EDITS.write_text(table("bar", 1, start=500))
    result = cli(take, "--quiet")
    assert (result.exit_code, result.stderr.count("take.edits.toml: line 1")) == (0, 1)


def test_a_corpus_run_redoes_only_the_take_whose_edits_changed(cli, take):
    def run():
        lines = cli("transcribe", ".", "-o", "out", "-f", "json", "-j", 1).stdout.splitlines()
        notes = json.loads(Path("out/take.json").read_text())["notes"]
        return lines[-1].partition(";")[0], len(notes)

    shutil.copy(take, "other.mid")
    run()
    one = "1 transcribed, 1 unchanged, 0 failed"
    for text, notes in ((table("drop", 1), 15), (table("drop", 1) + table("drop", 2), 14)):
        EDITS.write_text(text)
        assert run() == (one, notes)
    EDITS.write_text("[[bar]")
    assert run() == ("0 transcribed, 1 unchanged, 1 failed", 14)
    EDITS.unlink()
    assert run() == (one, 16)


def test_only_evidence_is_searched_again(take, monkeypatch):
    searches, track = [], Tracker.track
    monkeypatch.setattr(Tracker, "track", lambda *given: searches.append(1) or track(*given))
    transcriber = pipeline.Transcriber(read_performance(take, Settings()), Settings())
    orders = (table("note", 1, length=1), table("drop", 4), table("scale", 3, factor=2))
    counts = []
    for text in ("", *orders, table("note", 4, place=1), table("bar", 3), ""):
        transcriber.transcribe(parse_edits(text.encode(), "e"))
        counts.append(len(searches))
    assert counts == [1, 1, 1, 1, 1, 2, 2]


def test_train_learns_from_a_corrected_take_what_it_would_from_its_score(take):
    write_take(take, values=WALTZ * 3)
    corrected("[reading]\ntime-signature = '4/4'\n", table("drop", 4)).write("as/score.musicxml")
    rhythmtx.transcribe(take, edits=False).write("as/uncorrected.musicxml")

    def model(*paths):
        assert rhythmtx.train(paths, "m.npz", jobs=1).pieces == 1
        return Path("m.npz").read_bytes()

    assert model(take) == model(take, EDITS) == model(EDITS) == model("as/score.musicxml")
    assert model(take) != model("as/uncorrected.musicxml")
