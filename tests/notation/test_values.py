"""Ties, dots, rests, tuplets and beams show the beat."""

from fractions import Fraction

import pytest
from pages import line, page, read_back, symbols


def written(text, metre, start=0):
    root = page(line(text, touch=1, start=start), metre, exact=True)
    read_back(root)
    return symbols(root)


@pytest.mark.parametrize(
    ("metre", "values", "expected"),
    [
        ("4/4", "3/2 1/2 2", "4. 8 2"),
        ("4/4", "1 2 1", "4 2 4"),
        ("4/4", "1/2 1 1/2 1/2 3/2", "8 4 8 8 4."),
        ("4/4", "3/2 1 3/2", "4. 8~ 8 4."),
        ("4/4", "1 3/2 1/2 1", "4 4~ 8 8 4"),
        ("4/4", "3/4 3/4 1/2 2", "8. 16~ 8 8 2"),
        ("4/4", "1/4 1/2 1/4 3", "16 8 16 2."),
        ("4/4", "3 6 3", "2. 4~ | 1~ | 4 2."),
        ("3/4", "3/2 3/2 1 2", "4. 8~ 4 | 4 2"),
        ("6/8", "1 1 1 3", "4 8~ 8 4 | 2."),
        ("6/8", "2 1 3/4 3/4 3/2", "4.~ 8 4 | 8. 8. 4."),
        ("9/8", "9/2", "2.~ 4."),
        ("12/8", "3/2 3 3/2 6", "4. 4.~ 4. 4. | 1."),
        ("5/4", "5 2 3", "1~ 4 | 2 2."),
        ("7/8", "1 1 3/2", "4 4 4."),
    ],
)
def test_ties_and_dots(metre, values, expected):
    assert written(values, metre) == expected


@pytest.mark.parametrize(
    ("metre", "values", "expected"),
    [
        ("4/4", "1 -2 1", "4 4r 4r 4"),
        ("4/4", "1 -3 -4 4", "4 4r 2r | barr | 1"),
        ("4/4", "1/2 -1 1/2 -3/2 1/2", "8 8r 8r 8 4r 8r 8"),
        ("3/4", "1 -4 1", "4 4r 4r | 4r 4r 4"),
        ("6/8", "1/2 -2 1/2", "8 8r 8r 4r 8"),
        ("6/8", "3/2", "4. 4.r"),
    ],
)
def test_rests(metre, values, expected):
    assert written(values, metre) == expected


@pytest.mark.parametrize(
    ("metre", "values", "expected"),
    [
        ("2/4", "1/3 1/3 1/3 2/3 1/3", "[8 8 8] [4 8]"),
        ("2/4", "2/3 2/3 2/3", "[4 4 4]"),
        ("3/4", "1 2/3 2/3 2/3", "4 [4 4 4]"),
        ("2/4", "1/2 1/6 1/6 1/6 1", "8 [16 16 16] 4"),
        ("2/4", "1/3 -1/3 4/3", "[8 8r 8~] 4"),
        ("2/4", "1/4 5/12 1/3 1", "16 16~ [16 8] 4"),
        ("2/4", "1/5 1/5 1/5 1/5 1/5 1", "[16 16 16 16 16] 4"),
        ("2/4", "1/6 1/6 1/6 1/6 1/6 1/6 1", "[16 16 16 16 16 16] 4"),
        ("2/4", "1/16 1/16 1/8 3/4 1", "64 64 32 8. 4"),
        ("3/8", "1/6 1/6 1/6 1", "[16 16 16] 4"),
    ],
)
def test_tuplets_are_complete(metre, values, expected):
    assert written(values, metre) == expected


def test_a_pickup_is_a_short_bar_numbered_zero():
    root = page(line("1/2 1 3", start=Fraction(7, 2)))
    assert symbols(root) == "8 | 4 2."
    assert root.find("part/measure").attrib == {"number": "0", "implicit": "yes"}


def test_a_pickup_inside_a_triplet_keeps_the_whole_triplet():
    assert written("1/3 1/3 4", "4/4", start=Fraction(10, 3)) == "[8r 8 8] | 1"


def test_a_change_of_metre_inside_a_bar_cuts_it_short():
    root = page(line("4 2 3"), {0: "4/4", 6: "3/4"})
    assert symbols(root) == "1 | 2 | 2."


@pytest.mark.parametrize(
    ("metre", "values", "expected"),
    [
        ("6/8", "1/2 " * 6, "bce bce"),
        ("4/4", "1/2 " * 8, "bcce bcce"),
        ("7/8", "1/2 " * 7, "be be bce"),
        ("2/4", "1/2 1/4 1/4 3/4 1/4", "bce be"),
    ],
)
def test_beams_follow_the_beat(metre, values, expected):
    beams = page(line(values), metre).findall(".//beam[@number='1']")
    assert "".join(beam.text[0] for beam in beams).replace("eb", "e b") == expected


def test_a_stub_points_to_the_dotted_note():
    beams = page(line("3/4 1/4 1/4 3/4"), "2/4").findall(".//beam[@number='2']")
    assert [beam.text for beam in beams] == ["backward hook", "forward hook"]
