"""What the page says happened is what happened."""

import json
import os
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from little_takes import WALTZ, write_take
from review_pages import BAND, write_parts

import rhythmtx
from rhythmtx.core.settings import Settings
from rhythmtx.corrections.edits import Kind
from rhythmtx.corrections.reading import read_edits
from rhythmtx.readers.performances import read_performance
from rhythmtx.review.news import Shown
from rhythmtx.review.session import Session

pytest.importorskip("verovio")

EDITS = Path("take.edits.toml")


def open_session(take, **options):
    settings = Settings(**options)
    return Session(read_performance(take, settings), settings, EDITS)


def state_of(session):
    return session.state(2000, 0, 0)


def act(session, action, **given):
    session.act({"action": action, **given})
    return state_of(session)


def on_the_page(session):
    """The MusicXML, less what only steers playback and the bar numbers."""
    document = json.loads(rhythmtx.Transcription(**vars(session.result)).to_bytes("json"))
    keys = ("pitch", "bar", "place", "length", "staff")
    notes = [[note[key] for key in keys] for note in document["notes"]]
    bars = [(bar["time_signature"], bar["key"]) for bar in document["bars"]]
    return notes, bars, state_of(session)["notes"]["name"]


@pytest.mark.parametrize("seed", range(4))
def test_whatever_is_done_the_news_is_true_and_every_saved_edit_holds(take, seed):
    chance, session = random.Random(seed), open_session(take, click=bool(seed % 2))
    values = {
        "bar": [None], "drop": [None], "spelling": [None], "undo": [None], "redo": [None],
        "key": ["F", "Bb"], "metre": ["2/4", "3/4"], "scale": [2, "1/2"],
        "place": [0, "1/2", "5/2", 7], "length": [1, "1/2"],
    }  # fmt: skip
    for _ in range(12):
        action = chance.choice(sorted(values))
        note = chance.choice(state_of(session)["notes"]["id"][:12])
        before, content = on_the_page(session), session.file.content()
        try:
            state = act(session, action, note=note, value=chance.choice(values[action]))
        except rhythmtx.SettingError:
            assert (on_the_page(session), session.file.content()) == (before, content)
            continue
        if "is the same" in state["news"] or "nothing to" in state["news"]:
            assert (on_the_page(session), state["changed"]) == (before, [])
        assert ("nothing to" in state["news"]) == (session.file.content() == content)
        assert session.result.unused_edits == ()
    while session.file.undoable:
        act(session, "undo")
    assert not EDITS.exists()


def test_a_key_replaces_the_older_key_of_its_bar_and_says_so(take):
    EDITS.write_text("version = 1\n\n[[key]]\nstart = 4.8\nkey = 'F'\n")  # on the bar's last note
    state = act(open_session(take), "key", note=4, value="Bb")
    assert [edit["text"] for edit in state["edits"]] == ["Bb major from here"]
    changed = f"{len(state['bars']) - 2} bars changed"
    assert state["news"].startswith(f"Saved. {changed}. Removed “F major from here” at 4.8 s")


def test_an_undo_that_does_nothing_says_so(take):
    session = open_session(take)
    assert act(session, "key", note=4, value="E")["changed"]
    assert act(session, "undo")["news"].startswith("Undone. ")
    state = act(session, "undo")
    assert (state["news"], state["changed"]) == ("There is nothing to undo.", [])


def test_a_change_of_scale_is_noticed(take):
    plain, halved = (rhythmtx.transcribe(take, click=False, tempo=each) for each in (100, 50))
    before, after = Shown(plain), Shown(halved)
    assert np.ptp(halved.onsets) == np.ptp(plain.onsets) / 2
    news = after.rescaled_since(before, after.changed_since(before))
    assert news == "Note values changed too: × 1/2 from bar 1."
    rebarred = Shown(rhythmtx.transcribe(take, time_signature="4/4"))
    assert rebarred.rescaled_since(before, rebarred.changed_since(before)) == ""


def test_only_places_that_exist_are_offered_or_taken(take):
    session = open_session(take)
    assert session.places(0) == ["2", "5/2"]  # the pickup
    assert session.places(1) == ["0", "1/2", "1", "3/2", "2", "5/2"]
    with pytest.raises(rhythmtx.SettingError, match="bar 1 has no place 3"):
        act(session, "place", note=2, value=3)
    for place in session.places(1):
        act(session, "place", note=2, value=place)
        note = session.result.score.notes[2]
        assert session.result.score.quarters(note.start) == 3 + Fraction(place)


def test_marked_bars_follow_a_scale_or_are_removed_with_a_word(take):
    session = open_session(take, click=False)
    act(session, "bar", note=3, value=6)
    before = np.diff(session.result.rhythm.quarters)
    state = act(session, "scale", note=1, value=2)
    assert np.diff(session.result.rhythm.quarters)[1:].tolist() == (2 * before[1:]).tolist()
    assert [edit["applied"] for edit in state["edits"]] == [True, True]

    act(session, "bar", note=6, value=9)  # counted in the doubled values
    state = act(session, "scale", note=1, value="1/2")
    assert "Removed “One whole bar” at 5.4 s" in state["news"]
    assert [edit.kind for edit in read_edits(EDITS).entries] == [Kind.BAR]
    assert np.diff(session.result.rhythm.quarters).tolist() == before.tolist()


def test_a_take_that_is_recorded_again_is_followed(take):
    session = open_session(take)
    act(session, "key", note=1, value="G")
    take.write_bytes(b"MThd")  # half saved
    session.refresh()
    assert ("take.mid" in session.problem, len(session.result.performance)) == (True, 32)
    write_take(take, seed=1, values=WALTZ * 3)
    with pytest.raises(rhythmtx.SettingError, match="recorded again, so nothing was saved"):
        act(session, "drop", note=1)
    state = state_of(session)
    assert (len(state["take"]), state["problem"], len(state["edits"])) == (48, "", 1)
    assert "made for the earlier take" in state["news"]
    os.utime(take, (0, 0))
    assert act(session, "drop", note=1)["takes"] == state["takes"]


def test_runners_up_are_listed_when_the_file_has_chosen_one_already(take):
    write_take(take, values=(1,) * 24, jitter=0.02)
    session = open_session(take, click=False)
    offered = state_of(session)["readings"]
    act(session, "reading", value=offered[1]["flags"])
    chosen, *others = state_of(open_session(take, click=False))["readings"]
    assert (chosen["chosen"], others) == (True, [offered[0], *offered[2:]])


def test_respelling_a_transposed_score_names_the_played_note(take):
    session = open_session(take, transpose=2)
    plain = state_of(session)["notes"]["name"][3]
    assert act(session, "spelling", note=3)["notes"]["name"][3] != plain
    assert read_edits(EDITS).entries[0].pitch == session.result.score.notes[3].pitch - 2


def test_a_bands_lead_sheet_still_plays_every_player(take):
    state = state_of(open_session(write_parts(take, BAND), lead_sheet=True))
    assert [part["name"] for part in state["parts"]] == [name for name, *_ in BAND]
    kit = [at for at, row in enumerate(state["take"]) if state["parts"][int(row[4])]["drums"]]
    assert {state["notes"]["name"][at] for at in kit} == {"Bass drum 1", "Acoustic snare"}
    assert len({row[4] for row in state["transcription"] if row[3]}) == 1


def test_a_chord_replaces_only_the_one_at_its_own_place(take):
    triads = [(4 * bar, 4, pitch) for bar in range(4) for pitch in (48, 52, 55)]
    session = open_session(write_parts(take, [("Piano", 0, triads)]), chords=True)
    for note, symbol in ((6, "Am"), (0, "F"), (8, "Em")):
        state = act(session, "chord", note=note, value=symbol)
    assert [edit["text"] for edit in state["edits"]] == ["Chord F", "Chord Em"]
