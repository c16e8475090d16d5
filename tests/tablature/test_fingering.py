"""The search alone, on notes as (start, length, pitch) with a quarter to half a second."""

import csv
import gzip
import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

from rhythmtx.core.errors import SettingError
from rhythmtx.core.score import Spelling
from rhythmtx.readers.performances import from_onsets
from rhythmtx.tablature.fingering import Step, choose_fingering
from rhythmtx.tablature.necks import BASS, GUITAR, UKULELE, Neck, check_tuning_text, parse_tuning
from rhythmtx.tablature.parts import Struck, finger
from rhythmtx.tablature.shapes import Grips, find_grips

SIX, FOUR, UKE = (Neck.of(each, each.named("standard")) for each in (GUITAR, BASS, UKULELE))


def fingered(notes, neck=SIX, given=None):
    notes = sorted(notes, key=lambda note: (note[0], note[2]))
    starts, lengths, pitches = np.array(notes, dtype=float).T
    struck = [
        Struck(at, Spelling.at(pitch * 7 // 12 - 7, pitch), 1, start, start + length)
        for at, (start, length, pitch) in enumerate(notes)
    ]
    chords = [list(chord) for _, chord in itertools.groupby(struck, lambda each: each.start)]
    performance = from_onsets(starts / 2, (starts + lengths) / 2, pitches)
    return chords, finger(chords, neck, performance, given or {}, {})


def pitches_of(shape, neck=SIX):
    return [at + int(fret) for at, fret in zip(neck.opens, shape, strict=True) if fret != "x"]


def shape_of(notes, places, neck=SIX):
    frets = dict(places[each.note] for each in notes)
    return "".join(str(frets.get(string, "x")) for string in range(len(neck.opens), 0, -1))


GUITAR_SONGS = (
    "320003 022000 x32010 xx0232",
    "x02220 022100 x02210 xx0231",
    "x32010 133211 320001 x32310",
    "x24432 244222 x02020 x21202",
    "x35543 355333 x13331 x46654",
    "020100 xx0212 x32000 xx3210 xx0211 x02010",
    "355xxx x355xx 466xxx x688xx",
    "577555 x57765 466444 x46664",
)


@pytest.mark.parametrize(
    ("neck", "song"),
    [*((SIX, song) for song in GUITAR_SONGS), (UKE, "0003 2000 0212 0402 2220 3211 0001")],
)
def test_chords_get_their_usual_shapes(neck, song):
    notes = [
        (2 * at, 2, pitch)
        for at, shape in enumerate(song.split())
        for pitch in set(pitches_of(shape, neck))
    ]
    chords, found = fingered(notes, neck)
    for chord, shape in zip(chords, song.split(), strict=True):
        written = shape_of(chord, found.places, neck)
        # A pitch that two strings double is played once.
        assert all(ours in (usual, "x") for ours, usual in zip(written, shape, strict=True)), (
            written
        )


def test_a_broken_chord_that_rings_is_held_as_the_chord():
    notes = [(at / 2, 4 - at / 2, pitch) for at, pitch in enumerate(pitches_of("x35553"))]
    _, found = fingered(notes)
    assert len({string for string, _ in found.places.values()}) == 5
    assert not found.damped


def test_a_held_bass_keeps_its_string_under_a_tune():
    _, found = fingered([(0, 4, 45), (1, 1, 47), (2, 1, 48), (3, 1, 47)])
    assert found.places[0][0] not in {found.places[note][0] for note in (1, 2, 3)}


def test_a_lick_stays_in_one_position():
    lick = (72, 69, 67, 64, 62, 60, 57, 60, 62, 63, 64, 67, 69, 72)
    _, found = fingered([(at / 4, 1 / 4, pitch + 1) for at, pitch in enumerate(lick)])
    frets = [fret for _, fret in found.places.values()]
    assert max(frets) - min(frets) <= 4


def test_a_cluster_keeps_its_tune_and_names_the_rest():
    (chord,), found = fingered([(0, 1, pitch) for pitch in range(40, 70)])
    assert len(found.places) + len(found.unplayable) == 30
    assert chord[-1].note in found.places


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({0: 7}, "there is no string 7"),
        ({0: 1}, "lies below string 1"),
        ({2: 6}, "lies beyond the last fret of string 6"),
        ({1: 2, 2: 2}, "another note of its chord"),
        ({1: 5}, "no hand can hold"),
    ],
)
def test_an_impossible_string_is_refused_and_its_note_still_played(given, cause):
    _, found = fingered([(0, 1, 41), (0, 1, 60), (0, 1, 65)], given=given)
    assert cause in found.refused[max(given)]
    assert len(found.places) == 3


def check_playable(chords, found, neck):
    for chord in chords:
        places = [found.places[each.note] for each in chord if each.note in found.places]
        assert len({string for string, _ in places}) == len(places)
        stopped = [fret for _, fret in places if fret] or [1]
        assert max(stopped) - min(stopped) <= (4 if min(stopped) < 4 else 5)
        assert sum(fret > min(stopped) for fret in set(stopped)) <= 3
        for each in chord:
            if each.note in found.places:
                string, fret = found.places[each.note]
                assert 0 <= fret <= neck.frets
                assert neck.opens[-string] + fret == each.spelling.pitch
        heard = {e.spelling.pitch for e in chord if e.note in found.places or e in found.unplayable}
        assert heard == {each.spelling.pitch for each in chord}


@pytest.mark.parametrize("neck", [SIX, FOUR])
def test_any_notes_are_playable_or_named(neck):
    chance = random.Random(1)
    notes = {(chance.randrange(60), 1, chance.randrange(26, 80)) for _ in range(150)}
    check_playable(*fingered(notes, neck), neck)


def test_guitar_pieces_are_playable(shared):
    counts = np.zeros(3)
    for path in sorted((shared / "scores/mutopia").glob("guitar-*"))[::6]:
        with gzip.open(path, "rt") as file:
            rows = list(csv.DictReader(file, delimiter="\t"))[:160]
        notes = [(Fraction(r["onset"]), Fraction(r["length"]), int(r["pitch"])) for r in rows]
        # Some are typeset at written pitch, an octave above the sound.
        octave = 12 * (min(pitch for *_, pitch in notes) >= 50)
        chords, found = fingered([(*times, pitch - octave) for *times, pitch in notes])
        check_playable(chords, found, SIX)
        struck = [each for chord in chords for each in chord]
        cut = sum(found.damped.get(each.note, each.stop) < each.stop for each in struck)
        counts += len(struck), sum(each.spelling.pitch >= 40 for each in found.unplayable), cut
    assert counts[0] > 3000
    assert counts[1] < 0.005 * counts[0]
    assert counts[2] < 0.01 * counts[0]


def test_the_search_finds_the_cheapest_of_all_fingerings():
    chance = random.Random(3)
    for _ in range(4):
        steps = [
            Step(
                find_grips(FOUR, (pitch,), (None,)), at / 4, np.array([at + chance.choice((1, 3))])
            )
            for at, pitch in enumerate(chance.sample(range(30, 38), 3))
        ]
        each_way = itertools.product(
            *(
                [
                    step._replace(grips=Grips._make(column[[row]] for column in step.grips))
                    for row in range(len(step.grips.costs))
                ]
                for step in steps
            )
        )
        least = min(choose_fingering(FOUR, way).cost for way in each_way)
        assert choose_fingering(FOUR, steps).cost == pytest.approx(least)


@pytest.mark.parametrize(
    ("text", "pitches"),
    [
        ("Drop-D", "38 45 50 55 59 64"),
        ("dropd", "38 45 50 55 59 64"),
        ("DADGAD", "38 45 50 55 57 62"),
        ("cgdgbd", "36 43 50 55 59 62"),
        ("EbAbDbGbBbEb", "39 44 49 54 58 63"),
        ("D2,A2,D3,F#3,A3,D4", "38 45 50 54 57 62"),
        ("7-string", "35 40 45 50 55 59 64"),
    ],
)
def test_tunings_are_read_as_guitarists_write_them(text, pitches):
    assert " ".join(str(string.pitch) for string in parse_tuning(text, GUITAR)) == pitches


@pytest.mark.parametrize("text", ["", "nashville", "E2 A2", "E2 A D G B E", "E A D"])
def test_other_text_is_no_tuning(text):
    with pytest.raises(SettingError, match="tuning"):
        check_tuning_text(text)
