"""Lyrics and rehearsal marks."""

from pages import QUARTER, line, page, placed

from rhythmtx.core.performance import Instrument, Sung, Text


def sung(texts, early=0.0, verse=0):
    """One a quarter. A hyphen joins a syllable to the next, and an underscore holds it."""
    return tuple(
        Sung(1 + QUARTER * at - early, text.strip("-_"), text[-1] != "-", text[-1] == "_", verse)
        for at, text in enumerate(texts)
    )


def underlay(element):
    return [(each.findtext("text"), each.findtext("syllabic")) for each in element.iter("lyric")]


def test_each_syllable_goes_under_the_nearest_note():
    root = page(line("1 1 1 1"), sung=sung(("Oh", "Su-", "san-", "na"), early=0.1))
    assert underlay(root) == [("Oh", "single"), ("Su", "begin"), ("san", "middle"), ("na", "end")]
    assert [place for _, place, _ in placed(root, "lyric")] == [0, 1, 2, 3]


def test_a_held_syllable_is_extended_and_two_on_one_note_share_it():
    root = page(line("1 1 2"), sung=(*sung(("love_",)), Sung(2.2, "<a>"), Sung(2.4, "& b")))
    assert underlay(root) == [("love", "single"), ("<a> & b", "single")]
    assert [each.find("extend") is not None for each in root.iter("lyric")] == [True, False]


def test_each_verse_has_a_line_of_its_own():
    verses = sung(("Morn-", "ing", "light")) + sung(("Day", "a-", "way"), verse=1)
    root = page(line("1 1 2"), sung=tuple(sorted(verses)))
    assert [each.get("number") for each in root.iter("lyric")] == ["1", "2"] * 3
    assert underlay(root)[::2] == [("Morn", "begin"), ("ing", "end"), ("light", "single")]
    assert underlay(root)[1::2] == [("Day", "single"), ("a", "begin"), ("way", "end")]


def test_lyrics_go_to_the_part_whose_rhythm_they_share():
    keys = [*line("1/2 " * 8), *(key._replace(part=1) for key in line("1 1 1 1"))]
    band = (Instrument(program=24), Instrument(program=53))
    root = page(keys, instruments=band, sung=sung("abcd"))
    assert [len(underlay(part)) for part in root.iter("part")] == [0, 4]


def test_markers_stand_at_the_nearest_bar_line():
    markers = (Text(0, "Intro"), Text(3.3, "Verse <1>"), Text(3.5, "A"), Text(4, " "))
    root = page(line("4 4 4"), markers=markers)
    marks = [(bar, place, each.text) for bar, place, each in placed(root, ".//rehearsal")]
    assert marks == [(1, 0, "Intro"), (2, 0, "Verse <1> / A")]
