import pytest
from little_songs import TUNE, VOICINGS, notes

from rhythmtx.core.performance import Text
from rhythmtx.core.score import Mark
from rhythmtx.harmony.stated import split_markers


@pytest.mark.parametrize(
    ("markers", "chords"),
    [
        ("A", ""),
        ("A B A C", ""),
        ("Intro A B Coda", ""),
        ("A1 A2 B1 B2", ""),
        ("A5 A6 A7 A4", ""),
        ("C F/A G7 Am7", "C F/A G7 Am7"),
        ("Intro C Am F G Verse C Am", "C Am F G C Am"),
        ("E7 A7 E7 B7", "E7 A7 E7 B7"),
        ("A Dm7 G7 B Em7 A7", "Dm7 G7 Em7 A7"),
        ("Intro A Verse Dm Chorus End", "Dm"),
        ("Go Do am Bad Dad End", ""),
        ("Bb N.C. Eb", "Bb N.C. Eb"),
    ],
)
def test_only_markers_that_are_plainly_chords_become_symbols(markers, chords):
    texts = [Text(float(at), text) for at, text in enumerate(markers.split())]
    found, others = split_markers(texts)
    assert [str(symbol) for symbol in found.values()] == chords.split()
    assert sorted([*found, *(marker.seconds for marker in others)]) == list(range(len(texts)))


def test_a_letter_at_the_time_of_a_chord_names_a_section():
    found, others = split_markers([Text(0, "D"), Text(0, "Gm"), Text(1, "F"), Text(2, "Bb")])
    assert (list(map(str, found.values())), others) == (["Gm", "F", "Bb"], (Text(0, "D"),))


def test_chord_markers_are_written_unasked_where_they_stand_and_as_they_are_spelled(play):
    markers = [(0, "Verse"), (0, "Cmaj9"), (4, "Gbdim"), (14, "G7b9"), (16, "C")]
    score = play(notes(TUNE), markers=markers).score
    part = score.parts[0]
    assert [(tick / score.resolution, str(symbol)) for tick, symbol in part.symbols] == markers[1:]
    assert [each.value for each in part.directions if each.mark is Mark.REHEARSAL] == ["Verse"]


def test_the_files_chords_stand_in_place_of_guesses_from_the_first_on(play):
    result = play(notes(VOICINGS), markers=[(8, "Dm7"), (12, "Db7")], chords=True)
    assert [str(s) for _, s in result.score.parts[0].symbols] == ["C", "Am", "Dm7", "Db7"]
