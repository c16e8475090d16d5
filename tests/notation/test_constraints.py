"""What the user says of a note is obeyed, and its neighbours follow."""

import xml.etree.ElementTree as ET
from fractions import Fraction

import numpy as np
import pytest
from pages import Key, line, read_back, take

from rhythmtx.core import score as written
from rhythmtx.core.constraints import Constraints
from rhythmtx.core.settings import Settings
from rhythmtx.notation.assembly import write_notes
from rhythmtx.notation.spelling import spelling_at
from rhythmtx.writers.musicxml import musicxml_bytes


def notate(played, settings=None, exact=False, **given):
    return write_notes(*take(played, exact=exact), settings or Settings(), Constraints(**given))


def spellings(score):
    voices = (voice for part in score.parts for bar in part.voices for voice in bar)
    return {h.note: h.spelling for voice in voices for event in voice.events for h in event.heads}


@pytest.mark.parametrize("seed", range(30))
def test_any_constraints_are_obeyed(seed):
    rng = np.random.default_rng(seed)
    keys = [
        Key(Fraction(int(start), 4), rng.uniform(0.05, 2), int(pitch), rng.choice([0, 0.08]))
        for start, pitch in zip(rng.integers(0, 24, 30), rng.integers(55, 70, 30), strict=True)
    ]
    pitches = take(keys)[0].pitches.tolist()
    some = [rng.choice(30, 5, replace=False).tolist() for _ in range(3)]
    lengths = {n: Fraction(int(rng.integers(1, 12)), int(rng.choice([2, 3, 5]))) for n in some[0]}
    staves = {n: int(rng.integers(2)) for n in some[1]}
    names = {n: spelling_at(pitches[n], 7 * pitches[n] % 12 - 12 * (n % 2)) for n in some[2]}
    settings = Settings(split=60 if seed % 3 else None)
    score = notate(keys, settings, seed % 2 == 1, lengths=lengths, staves=staves, spellings=names)
    assert {note: score.quarters(score.notes[note].length) for note in lengths} == lengths
    assert {note: score.notes[note].staff for note in staves} == staves
    assert {note: spellings(score)[note] for note in names} == names
    assert len(read_back(ET.fromstring(musicxml_bytes(score)))) == len(keys)


def test_a_chord_follows_the_spelling_of_one_note():
    keys = [Key(0, 3.8, pitch) for pitch in (66, 70, 73)] + line("1 1 1 1", start=4)
    for place, expected in ((6, "FAC"), (-6, "GBD")):
        score = notate(keys, Settings(key="C"), spellings={0: spelling_at(66, place)})
        assert "".join(spellings(score)[note].step for note in range(3)) == expected


def test_the_notes_beyond_a_moved_one_change_staff_with_it():
    keys = [Key(2 * at, 1.9, pitch) for at in range(4) for pitch in (43, 55, 59, 62, 74)]
    assert [note.staff for note in notate(keys, staves={1: 0}).notes[:5]] == [1, 0, 0, 0, 0]
    assert [note.staff for note in notate(keys, staves={3: 1}).notes[:5]] == [1, 1, 1, 1, 0]


def test_a_melody_gets_a_second_staff_for_a_note_that_is_put_there():
    score = notate(line("1 " * 8, pitches=(72, 74, 55, 76)), staves={2: 1})
    assert [note.staff for note in score.notes[:4]] == [0, 0, 1, 0]


def test_a_figures_repeats_follow_a_doubtful_length():
    keys = [
        key._replace(held=key.held * (0.7 + at * 7 % 5 / 6))
        for at, key in enumerate(line("1/2 1/2 1 " * 8, 0.6, (60, 64, 67)))
    ]
    for length in (Fraction(1, 2), Fraction(1)):
        score = notate(keys, lengths={2: length})
        assert {score.quarters(note.length) for note in score.notes[2:-1:6]} == {length}


def test_a_given_key_holds_from_its_bar_on_and_steers_the_spelling():
    keys = line("1 " * 16, pitches=(66, 68, 70, 73))
    score = notate(keys, Settings(key="Gb"), keys={9: written.Key(6, False)})
    assert [key.sharps for key in score.keys] == [-6, -6, 6, 6]
    assert [spellings(score)[note].step for note in (4, 8)] == ["G", "F"]
