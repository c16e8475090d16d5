"""Kit notation."""

from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st
from pages import Key, page, placed, read_back, score_of, symbols, take

from rhythmtx.core.performance import Instrument
from rhythmtx.core.settings import Settings

KICK, SNARE, CLOSED, OPEN = 36, 38, 42, 46


def strokes(pitch, positions, velocity=90, early=0.0):
    return [Key(Fraction(at), 0.1, pitch, early, 0, velocity) for at in positions.split()]


def kit(keys, metre="4/4"):
    return page(keys, metre, instruments=(Instrument(drums=True),))


def shown_rests(root):
    rests = placed(root, "[rest]")
    return [place for _, place, note in rests if note.get("print-object") != "no"]


EIGHTHS = strokes(CLOSED, "0 1/2 1 3/2 2 5/2 3 7/2")


def test_hands_go_up_and_feet_down_with_no_needless_rest():
    root = kit(EIGHTHS + strokes(SNARE, "1 3") + strokes(KICK, "0 5/2"))
    assert (symbols(root), symbols(root, "2")) == ("8 8 8 8 8 8 8 8", "4 4r 8r 8 4r")
    heads = {
        (note.findtext(".//display-step"), note.findtext("stem"), note.findtext("notehead"))
        for note in root.iterfind(".//note[unpitched]")
    }
    assert heads == {("G", "up", "x"), ("C", "up", None), ("F", "down", None)}
    assert shown_rests(root) == [2]
    assert not shown_rests(kit(strokes(KICK, "0 2") + strokes(SNARE, "1 3")))


def test_the_hi_hat_opens_and_closes():
    root = kit(strokes(CLOSED, "0 2 3") + strokes(OPEN, "1"))
    marks = [(place, each.tag) for _, place, each in placed(root, ".//technical/*")]
    assert marks == [(1, "open-string"), (2, "stopped")]


def test_only_soft_snare_strokes_are_ghosts():
    root = kit(strokes(CLOSED, "0 2", 30) + strokes(SNARE, "1 3", 110) + strokes(SNARE, "7/4", 30))
    assert [place for _, place, _ in placed(root, "notehead[@parentheses]")] == [Fraction(7, 4)]
    assert root.find(".//accent") is None
    assert kit(strokes(SNARE, "0 1 2 3", 30) + strokes(KICK, "0")).find(".//notehead") is None


def test_a_flam_is_a_grace_note_but_an_early_kick_is_not():
    flam = [Key(Fraction(23, 24), 0.1, SNARE, velocity=40), *strokes(SNARE, "1 3")]
    root = kit(EIGHTHS + flam + strokes(KICK, "3", early=0.06))
    ((_, place, grace),) = placed(root, "[grace]")
    assert (place, grace.findtext(".//display-step")) == (1, "C")
    assert symbols(root) == "8 8 8g 8 8 8 8 8 8"


def test_a_beaters_bounce_is_not_written_but_a_double_stroke_is():
    def kicks(velocity):
        return EIGHTHS + strokes(KICK, "0 2") + strokes(KICK, "1/8 17/8", velocity)

    assert symbols(kit(kicks(25)), "2") == symbols(kit(EIGHTHS + strokes(KICK, "0 2")), "2")
    assert "32" in symbols(kit(kicks(75)), "2")
    score = score_of(*take(kicks(25), instruments=(Instrument(drums=True),)), Settings())
    bounces = [note for note in score.notes if note.velocity == 25]
    assert [(note.sign, note.length) for note in bounces] == [("bounce", 0)] * 2


def test_a_roll_is_a_tremolo_on_each_beat():
    root = kit([Key(Fraction(at, 10), 0.1, SNARE) for at in range(21)] + strokes(KICK, "3"))
    assert [place for _, place, _ in placed(root, ".//tremolo")] == [0, 1]
    assert symbols(root) == "4 4 4 4r"


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(st.integers(0, 190), st.sampled_from([36, 38, 42, 44, 49])), min_size=1),
    st.sampled_from(["4/4", "6/8", "2/2", "7/8"]),
)
def test_any_drumming_fills_its_bars_without_a_tie(hits, metre):
    root = kit([Key(Fraction(at, 24), 0.1, pitch) for at, pitch in hits], metre)
    read_back(root)
    assert root.find(".//tie") is None
    assert root.find(".//tremolo") is not None or len(root.findall(".//unpitched")) == len(hits)
