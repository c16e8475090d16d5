"""Seeded properties: each correction changes what it should, and nothing else."""

import json
from fractions import Fraction as F
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from playing import JIG, MARCH, STAMPED, WALTZ, click_of, play, tune

from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import Metre, bar_at
from rhythmtx.core.settings import Settings
from rhythmtx.corrections.reading import parse_edits
from rhythmtx.pipeline import Transcriber

TRIPLETS = tune(6 * "48+72:1 74:1/3 76:1/3 77:1/3 55+79:1 76:1/2 74:1/2 | 43+71:2 55+74:1 67:1 ")
PIECES = ((MARCH, "4/4", 3), (WALTZ, "3/4", 3), (JIG, "6/8", 3), (TRIPLETS, "4/4", 4))
SEEDS = pytest.mark.parametrize("seed", range(12))


class Take:
    """Played freely, to a click, or exactly, by turns."""

    def __init__(self, seed):
        notes, metre, start = PIECES[seed % 4]
        way, self.chance = seed // 4, np.random.default_rng(seed)
        click = click_of(104, [(metre, 0)]) if way else STAMPED
        clock = None if way else lambda quarters: quarters + 0.2 * np.sin(quarters / 3)
        played = play(notes, click, 104, start, 0.01 * (way < 2), seed, clock)[0]
        self.transcriber, self.seconds = Transcriber(played, Settings()), played.onsets
        self.plain = self.under()
        self.bars = self.plain.score.bar_numbers

    def under(self, *tables):
        return self.transcriber.transcribe(parse_edits("".join(tables).encode(), "e"))

    def table(self, name, note, **values):
        values = {"start": float(self.seconds[note])} | values
        return f"[[{name}]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in values.items())

    def drop(self, note):
        return self.table("drop", note, pitch=int(self.plain.performance.pitches[note]))

    def some_bar(self):
        """Its notes, and the first of the next bar."""
        number = self.chance.integers(3, self.bars[-1] - 2)
        return np.flatnonzero(self.bars == number), int(np.argmax(self.bars > number))

    def other_metre(self):
        return "4/4" if self.plain.rhythm.reading.metre.bar == 3 else "3/4"


take_of = cache(Take)


def written(result):
    """By id: the bar, the place in it and the metre."""
    rhythm, found = result.rhythm, {}
    for note, one in enumerate(result.performance.ids.tolist()):
        line, metre = bar_at(rhythm.metres, rhythm.position(note))
        found[one] = (int(result.score.bar_numbers[note]), rhythm.position(note) - line, str(metre))
    return found


def same(take, result, notes):
    before, after = written(take.plain), written(result)
    return all(before[note] == after[note] for note in notes)


@SEEDS
def test_a_metre_scale_or_key_moves_nothing_before_its_bar(seed):
    take = take_of(seed)
    notes, _ = take.some_bar()
    note, metre = take.chance.choice(notes), take.other_metre()
    for name, value in (
        ("metre", {"metre": metre}),
        ("scale", {"factor": 2}),
        ("key", {"key": "E"}),
    ):
        result = take.under(take.table(name, note, **value))
        assert (result.unused_edits, same(take, result, range(notes[0]))) == ((), True)
        if name == "metre":
            assert {own for one, (*_, own) in written(result).items() if one >= notes[0]} == {metre}


@SEEDS
@pytest.mark.parametrize("factor", [2, 0.5])
def test_a_scale_is_arithmetic_and_marked_bars_follow_it(seed, factor):
    take = take_of(seed)
    notes, following = take.some_bar()
    end = take.seconds[np.argmax(take.bars > take.bars[following])]
    bar = take.table("bar", following, end=float(end))
    before, result = take.under(bar), take.under(bar, take.table("scale", notes[0], factor=factor))
    old, new = (np.diff(each.rhythm.quarters[notes[0] :]) for each in (before, result))
    assert (result.unused_edits, new.tolist()) == ((), pytest.approx(factor * old))


@SEEDS
def test_a_bar_that_is_marked_after_a_scale_is_one_bar_of_that_page(seed):
    take = take_of(seed)
    notes, following = take.some_bar()
    bar = take.table("bar", notes[0], end=float(take.seconds[following]))
    result = take.under(take.table("scale", 0, factor=2), bar)
    (number, place, _), closing = (written(result)[note] for note in (notes[0], following))
    assert (result.unused_edits, place, closing[:2]) == ((), 0, (number + 1, 0))


@SEEDS
def test_a_place_or_a_drop_changes_its_own_bar_only(seed):
    take = take_of(seed)
    notes, _ = take.some_bar()
    note, place = take.chance.choice(notes), F(int(take.chance.integers(1, 8)), 4)
    placed = take.under(take.table("note", note, place=str(place)))
    others = np.setdiff1d(np.arange(len(take.seconds)), notes)
    assert (placed.unused_edits, written(placed)[note][1]) == ((), place)
    assert (np.diff(placed.rhythm.ticks) >= 0).all()
    assert same(take, placed, others)
    assert same(take, take.under(take.drop(note)), others)


@SEEDS
@pytest.mark.parametrize("order", [1, -1])
def test_a_bar_and_a_metre_on_one_note_are_both_obeyed(seed, order):
    take = take_of(seed)
    (first, *_), following = take.some_bar()
    bar, metre = take.table("bar", first, end=float(take.seconds[following])), take.other_metre()
    result = take.under(*[bar, take.table("metre", first, metre=metre)][::order])
    found = written(result)
    assert (result.unused_edits, found[first][1:]) == ((), (0, metre))
    assert found[following] == (found[first][0] + 1, 0, metre)
    assert all(found[note] == written(take.under(bar))[note] for note in range(0, first, 7))


@SEEDS
def test_an_edit_outlives_its_note(seed):
    take = take_of(seed)
    notes, following = take.some_bar()
    opening = [note for note in notes if written(take.plain)[note][1] == 0]
    metre, drops = take.other_metre(), [take.drop(note) for note in opening]
    edits = (take.table("metre", notes[0], metre=metre), take.table("key", notes[0], key="E"))
    result = take.under(*edits, *drops)
    assert (result.unused_edits, written(result)[following][2]) == ((), metre)
    assert result.score.keys[-1].sharps == 4


@SEEDS
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("key", {"key": "E"}, {"key": "Ab"}), ("metre", {"metre": "5/4"}, {"metre": "6/4"})],
)
def test_the_newest_edit_of_a_bar_wins_and_the_other_changes_nothing(seed, name, old, new):
    take = take_of(seed)
    numbers = [n for n in np.unique(take.bars)[2:] if np.ptp(take.seconds[take.bars == n]) > 0.3]
    notes = np.flatnonzero(take.bars == take.chance.choice(numbers))[[0, -1]][:: seed % 2 * 2 - 1]
    older, newer = take.table(name, notes[0], **old), take.table(name, notes[1], **new)
    result = take.under(older, newer)
    (line,) = result.unused_edits
    assert line.startswith("e: line 1,")
    assert "it contradicts line 4" in line
    assert written(result) == written(take.under(newer))
    assert result.score.keys == take.under(newer).score.keys


@pytest.mark.parametrize("seed", [0, 4, 8])
@pytest.mark.parametrize("metre", ["3/4", "2/4", "2/2"])
def test_a_metre_at_the_first_full_bar_keeps_the_pickup(seed, metre):
    take = take_of(seed)
    result = take.under(take.table("metre", 1, metre=metre))
    assert result.rhythm.metres == ((0, Metre.parse(metre)),)
    assert (result.score.bar_numbers[0], written(result)[1][:2]) == (0, (1, 0))


@pytest.mark.parametrize("jitter", [0, 0.01])
def test_a_pickup_longer_than_the_bar_is_refused_wherever_the_metre_came_from(jitter):
    played = play(WALTZ, click_of(100, [("3/4", 0)]), start=3, jitter=jitter)[0]
    with pytest.raises(InputError, match="pickup must be shorter than a bar of its 3/4"):
        Transcriber(played, Settings(pickup=F(7, 2))).transcribe(parse_edits(b"", "e"))
    edit = f'[[metre]]\nstart = {played.onsets[0]}\nmetre = "2/4"'.encode()
    result = Transcriber(played, Settings(pickup=F(5, 2))).transcribe(parse_edits(edit, "e"))
    assert (result.rhythm.reading.pickup, len(result.unused_edits)) == (F(5, 2), 1)


@SEEDS
def test_a_cut_closes_the_gap_and_keeps_the_takes_own_clock(seed):
    take = take_of(seed)
    first, later = (int(np.argmax(take.bars == number)) for number in (3, 7))
    start, end = take.seconds[[first, later]] - 0.1
    result = take.under(f"[[cut]]\nstart = {start}\nend = {end}\n")
    before, after = written(take.plain), written(result)
    assert sorted(after) == [*range(first), *range(later, len(take.seconds))]
    assert all(
        after[note][:2] == (before[note][0] - 4 * (note >= later), before[note][1])
        for note in after
    )
    beats = result.rhythm.tempo_map.to_seconds(result.rhythm.quarters)
    np.testing.assert_allclose(beats, result.performance.onsets, atol=0.12)
    assert all(a < b for a, b in pairwise(result.rhythm.tempo_map.seconds))
