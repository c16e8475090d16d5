"""What release 3606447 added still works, and what it wrote still opens.

The folder of that name holds the flags and keywords that it added, and files that it wrote.
`review.json` has the requests from which its page wrote `takes/waltz.edits.toml`, and the shape of
its last answer. They are never regenerated.
"""

import json
import shutil
import signal
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from little_takes import start
from release_checks import check_flags, check_model_files_load_whole, missing_keys

import rhythmtx

RELEASE = Path(__file__).with_name("3606447")
SURFACE = json.loads((RELEASE / "surface.json").read_text())
REVIEW = json.loads((RELEASE / "review.json").read_text())
WALTZ = json.loads((RELEASE / "scores/waltz.json").read_text())
TAKE, EDITS = "takes/waltz.mid", Path("takes/waltz.edits.toml")
MARKS = "ornaments arpeggios dynamics accents slurs pedal tempo_words fermatas octave_lines"
KEYWORDS = dict.fromkeys([*MARKS.split(), "multi_rests", "edits"], False) | {
    "strength": 0.5, "instrument": "piano", "merge": True, "clean": True, "concert_pitch": True,
}  # fmt: skip


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "stored"))


def written(**options):
    result = rhythmtx.transcribe(TAKE, **options)
    assert result.unused_edits == ()
    return json.loads(result.to_bytes("json")), result.to_bytes().decode()


def columns(rows, *keys):
    return [[row[key] for key in keys] for row in rows]


def note_at(document, seconds, pitch):
    near = [note for note in document["notes"] if abs(note["seconds"] - seconds) < 0.05]
    return next(note for note in near if note["pitch"] == pitch)


@pytest.mark.parametrize("name", SURFACE["flags"])
def test_every_flag_takes_what_it_took(name):
    check_flags(name, SURFACE["flags"][name])


def test_every_keyword_of_transcribe_is_accepted():
    assert set(KEYWORDS) == set(SURFACE["keywords"])
    assert len(rhythmtx.transcribe(TAKE, **KEYWORDS).onsets) == 36


def test_the_edits_that_the_page_wrote_give_the_same_score():
    document, musicxml = written()
    for rows, keys in (("notes", ("pitch", "bar", "place")), ("bars", ("time_signature",))):
        assert columns(document[rows], *keys) == columns(WALTZ[rows], *keys)
    assert columns(document["dropped"], "pitch", "cause") == [[72, "edit"]]
    assert note_at(document, 2.995, 74)["length"] == 0.5
    assert note_at(document, 4.792, 69)["staff"] == 2
    assert [bar["key"] for bar in document["bars"][4:]] == ["D"] * 4
    assert "<step>D</step><alter>-1</alter>" in musicxml


def test_edits_that_were_typed_loosely_are_obeyed():
    document, _ = written(edits="typed.edits.toml")
    reading, note = document["reading"], note_at(document, 3.6, 73)
    assert (reading["click"], reading["time_signature"], reading["pickup"]) == (False, "3/4", 0)
    assert columns([note], "bar", "place", "staff", "length") == [[2, 0, 2, 1]]
    assert note_at(document, 13.2, 71)["onset"] - note_at(document, 12.6, 67)["onset"] == 2


def test_both_json_formats_keep_their_keys_and_a_manifest_knows_its_outputs(cli):
    formats = ("-f", "json", "-f", "musicxml")
    assert cli("transcribe", "takes", "-o", "scores", *formats, "--jobs", 1).exit_code == 0
    outputs = sorted(path.name for path in Path("scores").glob("waltz*"))
    assert outputs == ["waltz.json", "waltz.musicxml"]  # replaced, since they are ours
    for name in ("scores/waltz.json", "scores/rhythmtx-summary.json"):
        released, current = (json.loads((root / name).read_text()) for root in (RELEASE, Path()))
        assert missing_keys(released, current) == []
        assert current["version"] == released["version"]
    released, current = (
        (root / "scores/rhythmtx-summary.csv").read_text().splitlines()[0].split(",")
        for root in (RELEASE, Path())
    )
    assert set(released) <= set(current)


@pytest.mark.parametrize(("stored", "model"), [("auto", "auto"), ("markov", "MetMM1B")])
def test_a_model_file_transcribes(stored, model):
    result = rhythmtx.transcribe(TAKE, params=f"{stored}.npz", model=model, edits=False)
    assert result.onsets[:9].tolist() == [0, 0, 1, 1.5, 2, 3, 3, 4.5, 5]


def test_model_files_are_loaded_whole():
    check_model_files_load_whole()


def test_train_takes_a_corrected_take():
    training = rhythmtx.train("takes", "mine.npz", model="auto", jobs=1)
    assert (training.pieces, training.failures) == (1, [])


def test_a_config_is_obeyed(cli):
    document = json.loads(cli("transcribe", TAKE, "--config", "config.toml", "-o", "-").stdout)
    assert (document["parts"][0]["name"], document["dropped"]) == ("Flute", [])


def test_the_routes_of_review():
    pytest.importorskip("verovio")
    pytest.importorskip("werkzeug")
    EDITS.unlink()

    def ask(route, **given):
        body = json.dumps({"width": 2000, "view": [0, 1]} | given).encode() if given else None
        request = Request(url + route, body, {"Content-Type": "application/json"})
        with build_opener(ProxyHandler({})).open(request, timeout=120) as response:
            return response.read()

    def act(action, **given):
        return json.loads(ask("state", action=action, **given))

    with start("review", TAKE, "--config", "config.toml") as run:
        try:
            url = run.stdout.readline().strip()
            assert b"<h1>From the config</h1>" in ask("")
            for action in REVIEW["actions"]:
                state = act(**action)
            assert missing_keys(REVIEW["state"], state) == []
            assert EDITS.read_text() == (RELEASE / EDITS).read_text()
            assert json.loads(ask("revision")) == state["revision"]
            assert "<svg" in json.loads(ask("lines", lines=[0]))["engraved"]["0"]
            assert "<svg" in json.loads(ask("charts"))
            assert (b"<score-partwise" in ask("musicxml"), ask("midi")[:4]) == (True, b"MThd")
            counts = [len(act(action)["edits"]) for action in ("undo", "redo")]
            assert counts == [7, 8]
            assert len(act("remove", value=state["edits"][-1]["id"])["edits"]) == 7
            assert act("scale", note=27, value=2)["edits"][-1]["text"] == "Values × 2"
            assert act("taps", value=[5.4, 7.2])["edits"][-1]["seconds"] == pytest.approx(5.4, 0.01)
        finally:
            run.send_signal(signal.SIGINT)
