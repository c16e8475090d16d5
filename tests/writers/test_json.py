"""The transcription as JSON."""

import json
from pathlib import Path

import numpy as np
from midi_files import Note, read, tune
from pages import Key, take

from rhythmtx.core.result import Result
from rhythmtx.core.score import Sign
from rhythmtx.core.settings import Settings
from rhythmtx.notation import notate
from rhythmtx.pipeline import transcribe_performance
from rhythmtx.writers.formats import format_bytes
from rhythmtx.writers.json_document import json_bytes

TWO_NOTES = take([Key(2, 0.9, 62), Key(3, np.nan, 67)], "3/4", title="Two notes")


def like(stored, written):
    """`written` without the keys that `stored` lacks."""
    if isinstance(stored, dict):
        return {key: like(value, written[key]) for key, value in stored.items()}
    if isinstance(stored, list):
        return [like(*pair) for pair in zip(stored, written, strict=True)]
    return written


def test_all_that_version_one_held_is_still_there():
    written = json_bytes(Result(*TWO_NOTES, notate(*TWO_NOTES, Settings(key="G")), Settings()))
    stored = json.loads(Path(__file__).with_name("transcription-v1.json").read_text())
    assert like(stored, json.loads(written)) == stored


def test_an_unmeant_note_is_marked_or_listed_with_its_cause():
    performance = read([*tune(jitter=0), Note(2400, 20, 61, 10)])
    kept, cleaned = (
        json.loads(format_bytes(transcribe_performance(performance, Settings(clean=clean)), "json"))
        for clean in (False, True)
    )
    assert [note["pitch"] for note in kept["notes"] if note.get("suspect")] == [61]
    assert (kept["dropped"], len(cleaned["notes"])) == ([], 30)
    assert cleaned["dropped"] == [
        {"pitch": 61, "velocity": 10, "seconds": 3, "cause": "brushed key"}
    ]


def test_an_ornaments_notes_name_their_sign_and_main_note():
    score = notate(*TWO_NOTES, Settings())
    score.notes[1] = score.notes[1]._replace(length=0, sign=Sign.TRILL, main=0)
    notes = json.loads(json_bytes(Result(*TWO_NOTES, score, Settings())))["notes"]
    assert [note.get("ornament") for note in notes] == [None, {"sign": "trill", "main": 0}]
