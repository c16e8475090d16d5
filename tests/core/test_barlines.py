"""The bar lines that a file gives, and those that are set aside."""

from fractions import Fraction as F

import pytest
from playing import MARCH, WALTZ, click_of, play, positions, tune

from rhythmtx.core.barlines import given_grids, signature_notice
from rhythmtx.core.metre import Metre
from rhythmtx.core.settings import Settings
from rhythmtx.pipeline import find_rhythm

OOM_PAH = tune(6 * "36+72:2 55+64:1 55+64:1 | 31+74:2 55+65:1 55+65+71:1 ")


def read(notes, metres, start, jitter=0.012, **settings):
    take, truth = play(notes, click_of(100, metres), start=start, jitter=jitter)
    rhythm = find_rhythm(take, Settings(**settings))
    assert (positions(rhythm), rhythm.reading.click) == (truth, True)
    notice = signature_notice(take, Settings(**settings), rhythm)
    return [(at, str(metre)) for at, metre in rhythm.metres], rhythm.reading.pickup, notice


@pytest.mark.parametrize("jitter", [0, 0.012])
@pytest.mark.parametrize(
    ("metres", "start"),
    [
        ([("1/4", 0), ("4/4", 1)], 0),
        ([("2/4", 0), ("4/4", 2)], 1),
        ([("4/4", 0), ("1/4", 4), ("4/4", 5)], 4),
        ([("3/4", 0), ("4/4", 6)], 5),
    ],
)
def test_a_short_first_bar_or_the_end_of_a_count_in_is_a_pickup(metres, start, jitter):
    assert read(MARCH, metres, start, jitter) == ([(0, "4/4")], 1, None)


@pytest.mark.parametrize("jitter", [0, 0.012])
@pytest.mark.parametrize("pickup", [F(0), F(1), F(2)])
def test_a_given_pickup_outranks_a_short_first_bar(pickup, jitter):
    found = read(MARCH, [("1/4", 0), ("4/4", 1)], 0, jitter, pickup=pickup)
    assert found == ([(0, "4/4")], pickup, None)


@pytest.mark.parametrize(
    "metres",
    [
        [("2/4", 0), ("4/4", 4)],
        [("3/4", 0), ("4/4", 3), ("3/4", 7)],
        [("4/4", 0), ("3/4", 4)],
        [("4/4", 0), ("1/4", 8), ("4/4", 9)],
    ],
)
def test_real_changes_of_metre_stay(metres):
    assert read(OOM_PAH, metres, 0, jitter=0) == ([(at, m) for m, at in metres], 0, None)


def test_a_given_signature_is_counted_from_the_end_of_a_count_in():
    take = play(MARCH, click_of(100, [("3/4", 0), ("2/4", 3)]), start=3)[0]
    grid = given_grids(take, Settings(time_signature=Metre(2, 4)))[0]
    assert grid.tempo_map.to_quarters(1.8) % 2 == pytest.approx(0)


@pytest.mark.parametrize("metres", [[("1/4", 0)], [("4/4", 0), ("1/4", 4)], [("1/8", 0)]])
def test_a_signature_that_no_one_would_write_is_set_aside(metres):
    found, pickup, notice = read(WALTZ, metres, 5)
    assert (found, pickup) == ([(0, "3/4")], 0)
    assert f"{metres[-1][0]}: no score" in notice


@pytest.mark.parametrize(
    ("notes", "stated", "start", "metre"),
    [(WALTZ, "4/4", 4, "3/4"), (OOM_PAH, "3/4", 3, "4/4"), (OOM_PAH, "4/4", 5, "4/4")],
)
def test_bar_lines_that_the_notes_contradict_are_set_aside(notes, stated, start, metre):
    found, pickup, notice = read(notes, [(stated, 0)], start)
    assert (found, pickup) == ([(0, metre)], 0)
    assert "contradict" in notice


def test_the_user_may_insist_on_the_files_signature():
    found = read(WALTZ, [("4/4", 0)], 4, time_signature=Metre(4, 4))
    assert found == ([(0, "4/4")], 0, None)
