"""Transposition, and what is said when a key is given that the notes do not have."""

import io
import json

import mido
import pytest
from arranged import arranged, phrase, xml
from pages import Key, quickly, read_back

from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Instrument
from rhythmtx.core.score import Key as Signature
from rhythmtx.views.transposition import transpose
from rhythmtx.writers.formats import format_bytes

TUNE = phrase("C4 D4 E4 F4  G4 F#4 G4 F4  E4 F4 D4 B3  C4 F4 E4 G4  A4 F4 D4 B3  C4:4")
IN_C = {"key": "C"}


def names(root):
    signs = {"1": "#", "-1": "b", "2": "x", "-2": "bb", None: ""}
    pitches = root.iter("pitch")
    return [each.findtext("step") + signs[each.findtext("alter")] for each in pitches]


@pytest.mark.parametrize(
    ("options", "semitones", "fifths", "opening"),
    [
        ({"transpose": 2}, 2, 2, "D E F# G A G#"),
        ({"transpose": 1}, 1, -5, "Db Eb F Gb Ab G"),
        ({"transpose": -12}, -12, 0, "C D E F G F#"),
        ({"to_key": "Bb"}, -2, -2, "Bb C D Eb F E"),
        ({"to_key": "F"}, 5, -1, "F G A Bb C B"),
        ({"to_key": "G"}, -5, 1, "G A B C D C#"),
        ({"to_key": "C#"}, 1, 7, "C# D# E# F# G# Fx"),
        ({"to_key": "F#"}, -6, 6, "F# G# A# B C# B#"),
    ],
)
def test_notes_key_and_spelling_move_together(options, semitones, fifths, opening):
    plain, moved = arranged(TUNE, **IN_C), arranged(TUNE, **IN_C, **options)
    root = xml(moved.page)
    assert (int(root.findtext(".//fifths")), names(root)[:6]) == (fifths, opening.split())
    assert read_back(root) == [
        (*at, pitch + semitones) for *at, pitch in read_back(xml(plain.page))
    ]
    assert len(root.findall(".//accidental")) == len(xml(plain.page).findall(".//accidental"))
    assert moved.performance.warnings == ()


def test_midi_moves_but_drums_and_the_jsons_pitches_do_not():
    band = {"instruments": (Instrument(program=73), Instrument(drums=True))}
    result = arranged([*TUNE, Key(0, 0.1, 38, part=1)], fields=band, transpose=3, **IN_C)
    messages = list(mido.MidiFile(file=io.BytesIO(format_bytes(result, "midi"))))
    struck = [(m.channel == 9, m.note) for m in messages if m.type == "note_on" and m.velocity]
    assert sorted(struck) == sorted([(True, 38), *((False, key.pitch + 3) for key in TUNE)])
    assert [m.key for m in messages if m.type == "key_signature"] == ["Eb"]
    document = json.loads(format_bytes(result, "json"))
    assert [note["pitch"] for note in document["notes"]] == result.performance.pitches.tolist()
    assert document["transposed"] == 3


def test_a_later_key_takes_its_simpler_name_and_a_tie_into_it_keeps_one():
    score = arranged(phrase("C4:2 E4:4 G#4:2"), **IN_C).score
    score.keys[1] = Signature(4, False)
    root = xml(transpose(score, 4))
    assert [each.text for each in root.iter("fifths")] == ["4", "-4"]
    assert names(root) == ["E", "G#", "G#", "C"]


def test_an_ornaments_accidental_moves_with_it():
    keys = quickly([64, 66] * 7 + [64], 0, 2) + phrase("D4:2 C4:4", start=2)
    assert xml(arranged(keys, **IN_C).page).findtext(".//accidental-mark") == "sharp"
    assert (
        xml(arranged(keys, transpose=-2, **IN_C).page).findtext(".//accidental-mark") == "natural"
    )


def test_clefs_and_octave_lines_follow_the_new_register():
    assert xml(arranged(TUNE, transpose=-24).page).findtext(".//clef/sign") == "F"
    assert xml(arranged(TUNE, transpose=36).page).find(".//octave-shift") is not None
    assert (
        xml(arranged(TUNE, transpose=36, octave_lines=False).page).find(".//octave-shift") is None
    )


def test_what_a_transposition_cannot_do_is_said():
    flute = {"instruments": (Instrument(program=73),)}
    (line,) = arranged(TUNE, fields=flute, transpose=-2).performance.warnings
    assert line == "transposed, 5 notes lie outside the range of the Flute"
    (line,) = arranged(TUNE, to_key="Em", **IN_C).performance.warnings
    assert "puts it in G major" in line
    assert '--to-key "E major"' in line
    with pytest.raises(InputError, match="leaves MIDI's range"):
        arranged(phrase("C8 D8"), transpose=24)


@pytest.mark.parametrize(
    ("keys", "key", "warns"),
    [
        (TUNE, "Eb", True),
        (TUNE, "D", True),
        (TUNE, "C", False),
        (TUNE, "Am", False),
        (phrase("A4 G#4 A4 B4 C5 G#4 E4 F4 G#4 B4 G#4 A4"), "Am", False),
        (phrase("G4 B4 D5 F5 E5 D5 F5 C5 " * 2 + "B4 A4 B4 G4"), "G", False),  # mixolydian
        (phrase("C4 Eb4 E4 G4 Bb4 A4 F#4 F4 B4 Ab4 " * 2 + "D4"), "C", False),
    ],
)
def test_a_key_that_the_notes_plainly_contradict_gets_a_warning(keys, key, warns):
    assert any("--to-key" in line for line in arranged(keys, key=key).performance.warnings) == warns
