"""False starts in many textures, and the repeats and hesitations that are none."""

import random
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from false_starts import SLIPS, with_false_start
from midi_files import Note, beat, players, program

from rhythmtx.core.settings import Settings
from rhythmtx.inference.subsequence import common_subsequence
from rhythmtx.players.restarts import find_false_starts
from rhythmtx.readers.performances import read_performance

SCALE = (0, 2, 4, 5, 7, 9, 11)


def degree(step):
    return 48 + 12 * (step // 7) + SCALE[step % 7]


def piece(texture, seed=0, bars=12):
    """Bars of 4/4 that never return, as (start, length, pitch)."""
    chance, rows = random.Random(seed), []
    for bar in range(bars):
        root, at = chance.randrange(5), 1920 * bar
        lengths = (
            [480] * 4
            if texture == "hymn"
            else chance.choice([[480, 240, 240, 480, 480], [240] * 8])
        )
        for start, length in zip(np.cumsum([0, *lengths]).tolist(), lengths, strict=False):
            top = chance.randrange(13, 21)
            steps = [top, top - 2, top - 5, top - 11] if texture == "hymn" else [top]
            rows += [(at + start, length, degree(step)) for step in steps]
        if texture == "chords":
            rows += [(at + 960 * n, 960, degree(root + up)) for n in (0, 1) for up in (0, 2, 4)]
        elif texture == "broken":
            rows += [(at + 120 * n, 120, degree(root + (0, 4, 2, 4)[n % 4])) for n in range(16)]
    return rows


def played(rows, seed=0, tracks=()):
    chance = random.Random(seed)
    notes = [
        Note(200 + at + round(chance.gauss(0, 9)), length - 20, key, 80) for at, length, key in rows
    ]
    return players([program(0), *notes], *tracks)


def note_at(performance, tick):
    return int(np.searchsorted(performance.onsets, (tick + 150) * 0.6 / 480))


def spans(performance):
    return np.array([(each.start, each.resumes) for each in find_false_starts(performance)])


TEXTURES = ["line", "hymn", "chords", "broken"]


@pytest.mark.parametrize("slip", SLIPS)
@pytest.mark.parametrize("texture", TEXTURES)
@pytest.mark.parametrize(("start", "stop"), [(0, 3360), (5760, 7680), (1920, 12_480)])
def test_a_false_start_is_found_with_its_notes(texture, slip, start, stop):
    whole = played(piece(texture))
    first, last = note_at(whole, start), note_at(whole, stop)
    take, begins, resumes = with_false_start(
        whole, first, last, slip, np.random.default_rng(0), 2.5
    )
    (found,) = find_false_starts(take)
    assert (found.start, found.resumes) == pytest.approx((begins, resumes))
    assert found.start < found.breaks_off < found.resumes - 1
    tried, again = np.argsort(take.ids)[found.pairs.T]
    assert len(tried) >= 0.8 * (last - first) - 1
    assert (take.pitches[tried] == take.pitches[again]).all()
    assert take.onsets[tried].max() < resumes <= take.onsets[again].min()


@pytest.mark.parametrize("stops", [(3840, 3840), (5280, 2400), (2400, 5280)])
def test_each_of_several_tries_is_found(stops):
    whole, chance = played(piece("chords")), np.random.default_rng(0)
    take, _, third = with_false_start(whole, 0, note_at(whole, stops[1]), "none", chance, 2.5)
    earlier, _, second = with_false_start(
        whole, 0, note_at(whole, stops[0]), "wrong note", chance, 2.5
    )
    shift = second - take.onsets[0]
    tried = earlier.keep(earlier.onsets < second - 0.1)
    both = replace(
        take.keep(np.append(np.zeros(len(tried), int), np.arange(len(take)))),
        onsets=np.append(tried.onsets, take.onsets + shift),
        offsets=np.append(tried.offsets, take.offsets + shift),
        pitches=np.append(tried.pitches, take.pitches),
    )
    expected = [(tried.onsets[0], second), (second, third + shift)]
    assert spans(both) == pytest.approx(np.array(expected))


def later(rows, ticks):
    return [(at + ticks, length, key) for at, length, key in rows]


@pytest.mark.parametrize("texture", TEXTURES)
@pytest.mark.parametrize("breath", [0, 400, 1000])
@pytest.mark.parametrize("held", [1900, 300])
def test_a_repeat_is_none_though_a_long_note_or_a_rest_ends_it(texture, breath, held):
    strain = piece(texture, bars=3) + [(5760, held, key) for key in (48, 64, 72)]
    rows = strain + later(strain, 7680 + breath) + later(piece(texture, 1), 15_360 + breath)
    assert not find_false_starts(played(rows))


@pytest.mark.parametrize("texture", TEXTURES)
def test_a_first_ending_is_none_though_the_second_runs_on(texture):
    strain = piece(texture, bars=3)
    ending = [(5760, 1900, key) for key in (43, 62, 71)]
    assert not find_false_starts(played(strain + ending + later(piece(texture), 7680)))


@pytest.mark.parametrize("texture", TEXTURES)
def test_a_hesitation_is_none_even_between_equal_bars(texture):
    bar, whole = piece(texture, bars=1), piece(texture)
    assert not find_false_starts(played(bar + later(whole, 1920 + 1000)))
    assert not find_false_starts(played([(at + 2400 * (at >= 7680), *rest) for at, *rest in whole]))


def test_a_stop_over_which_the_drummer_plays_on_is_none():
    rows = piece("line", bars=1) + later(piece("line"), 3840)
    assert len(find_false_starts(played(rows))) == 1
    assert not find_false_starts(played(rows, tracks=[beat()]))


def test_learners_hesitations_are_none(shared):
    for path in (shared / "takes/learner-free").glob("*.mid"):
        assert not find_false_starts(read_performance(path, Settings())), path.name


def test_the_common_subsequence_is_a_longest_one():
    chance = random.Random(0)
    for _ in range(200):
        one, other = (chance.choices(range(3), k=chance.randrange(8)) for _ in range(2))
        pairs = common_subsequence(one, other)
        assert all(one[a] == other[b] for a, b in pairs)
        assert (np.diff(pairs, axis=0) > 0).all()
        assert not {*combinations(one, len(pairs) + 1)} & {*combinations(other, len(pairs) + 1)}
