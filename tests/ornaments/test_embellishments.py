"""Ornaments as signs, crushed notes and wide rolls."""

import json
import random
import xml.etree.ElementTree as ET
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from pages import Key, line, page, pitch_of, placed, quickly, read_back, score_of, symbols, take

import rhythmtx
from rhythmtx.core.constraints import Constraints
from rhythmtx.core.embellishment import Embellishment, among_kept
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Pedal
from rhythmtx.core.score import Sign, Spelling
from rhythmtx.core.settings import Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.ornaments import settle
from rhythmtx.writers.musicxml import musicxml_bytes

IN_C = Settings(key="C")


def framed(keys):
    """A half note's worth of keys at position 4, between plain notes far from them in pitch."""
    return [*line("2 2", pitches=(86, 84)), *keys, *line("2", pitches=(79,), start=6)]


def signs(root):
    return [(bar, place, each.tag) for bar, place, each in placed(root, ".//ornaments/*")]


@pytest.mark.parametrize(
    ("pitches", "sign"),
    [
        ([72, 74] * 7 + [72], "trill-mark"),
        ([74, 72] * 8, "trill-mark"),
        ([74, 72, 74, 72], "trill-mark"),
        ([72, 71, 72], "mordent"),
        ([72, 74, 72], "inverted-mordent"),
        ([74, 72, 71, 72], "turn"),
        ([72, 74, 72, 71, 72], "turn"),
        ([72] * 16, "tremolo"),
    ],
)
def test_an_ornament_is_one_note_with_its_sign(pitches, sign):
    keys = framed(quickly(pitches, 4, 2))
    root = page(keys, settings=IN_C)
    assert signs(root) == [(2, 0, sign)]
    assert read_back(root) == [(0, 2, 86), (2, 2, 84), (4, 2, 72), (6, 2, 79)]
    written_out = page(keys, settings=Settings(ornaments=False))
    assert not signs(written_out)
    assert len(read_back(written_out)) == len(keys)


def test_every_played_note_keeps_a_placement():
    performance, rhythm = take(framed(quickly([74, 72] * 8, 4, 2)))
    score = score_of(performance, rhythm, IN_C)
    assert [note.pitch for note in score.notes] == performance.pitches.tolist()
    trill = score.notes[2:-1]
    assert {(note.sign, note.main) for note in trill} == {(Sign.TRILL, 3)}
    assert [score.quarters(note.length) for note in trill] == [0, 2] + [0] * 14
    assert [8 * score.quarters(note.start) for note in trill] == [32] * 16
    assert score.bar_numbers.tolist() == [1, 1] + [2] * 17
    assert score.notes[-1].sign is None


def test_a_turn_after_its_note_is_delayed():
    keys = framed([Key(4, 1.5, 72), *quickly([74, 72, 71, 72], Fraction(11, 2), Fraction(1, 2))])
    root = page(keys, settings=IN_C)
    assert signs(root) == [(2, 0, "delayed-turn")]
    assert symbols(root) == "2 2 | 2 2"


def test_a_neighbour_outside_the_key_is_marked_on_the_sign():
    root = page(framed(quickly([75, 74, 73, 74], 4, 2)), settings=IN_C)
    marks = [(mark.get("placement"), mark.text) for mark in root.iter("accidental-mark")]
    assert marks == [("above", "flat"), ("below", "sharp")]


def test_a_long_trill_has_a_line_and_its_closing_notes_are_small():
    keys = [Key(0, 1.9, 84), *quickly([71, 72] * 15 + [69, 71], 2, 4), Key(6, 1.9, 72)]
    root = page(keys, settings=IN_C)
    assert symbols(root) == "2 2~ | 2 16g 16g 2"
    assert [each.get("type") for each in root.iter("wavy-line")] == ["start", "stop"]
    assert [pitch for _, length, pitch in read_back(root) if not length] == [69, 71]


def test_two_notes_in_alternation_are_a_tremolo_between_them():
    root = page(framed(quickly([60, 67] * 8, 4, 2)))
    halves = [note for note in root.iter("note") if note.find(".//tremolo") is not None]
    assert [
        (pitch_of(n), n.findtext("type"), n.find(".//tremolo").get("type")) for n in halves
    ] == [
        (60, "half", "start"),
        (67, "half", "stop"),
    ]
    assert read_back(root)[2:4] == [(4, 1, 60), (5, 1, 67)]


@pytest.mark.parametrize(("metre", "value"), [("4/4", "1"), ("3/4", "2."), ("6/8", "2.")])
def test_a_long_tremolo_has_a_pair_of_notes_in_each_bar(metre, value):
    bar = Metre.parse(metre).bar
    keys = [*quickly([60, 67] * int(8 * bar), 0, 2 * bar), Key(2 * bar, 0.9, 72)]
    assert symbols(page(keys, metre)).split(" | ")[:2] == [f"{value} {value}"] * 2


@pytest.mark.parametrize("pitches", [[72, 74] * 4, [60, 72] * 4, [72] * 8, [72, 71, 72]])
def test_sixteenths_are_written_out(pitches):
    keys = framed(quickly(pitches, 4, 2, step=Fraction(1, 4)))
    assert len(read_back(page(keys))) == len(keys)


def test_an_alternation_at_the_pace_of_the_passage_work_is_written_out():
    scales = [*range(60, 84, 2), *range(84, 60, -2), *range(61, 77, 2)]
    keys = [*quickly(scales, 0, 4), *quickly([79, 81] * 8, 4, 2)]
    assert len(read_back(page(keys))) == len(keys)


def test_a_tapped_rhythm_is_written_out():
    assert len(read_back(page(quickly([60] * 16, 0, 4)))) == 16


def test_a_note_that_the_user_named_is_never_hidden():
    performance, rhythm = take(framed(quickly([72, 71, 72], 4, 2)))
    score = score_of(performance, rhythm, IN_C, Constraints(places={3: Fraction(1, 8)}))
    assert all(note.length and not note.sign for note in score.notes)


def test_a_trills_main_note_may_be_corrected_and_stays_a_trill():
    performance, rhythm = take(framed(quickly([73, 75] * 8, 4, 2)))
    given = Constraints(spellings={2: Spelling("D", -1, 5)}, lengths={2: Fraction(1)})
    root = ET.fromstring(musicxml_bytes(score_of(performance, rhythm, IN_C, given)))
    assert signs(root)[0] == (2, 0, "trill-mark")
    assert (root.findtext(".//note[notations]//step"), read_back(root)[2]) == ("D", (4, 1, 73))


def test_a_crushed_neighbour_is_a_grace_note_but_a_second_in_a_chord_is_not():
    tune = line("1 1 1 1", pitches=(67, 66, 67, 72))
    root = page([*tune, Key(0, 0.06, 66, velocity=40), Key(3, 0.9, 74)], settings=IN_C)
    assert symbols(root) == "8g 4 4 4 4"
    assert read_back(root)[0] == (0, 0, 66)
    assert root.findtext(".//note[grace]/accidental") == "sharp"


@pytest.mark.parametrize(("held", "velocity", "graces"), [(0.06, 80, 0), (0.9, 15, 1)])
def test_a_neighbour_is_crushed_by_its_softness(held, velocity, graces):
    tune = line("1 1 1 1", pitches=(67, 64, 67, 72))
    root = page([*tune, Key(0, held, 65, velocity=velocity)], settings=IN_C)
    assert len(root.findall(".//grace")) == graces


@pytest.mark.parametrize(("times", "graces"), [(2, 2), (8, 0)])
def test_a_second_that_keeps_coming_is_a_chord_however_faint(times, graces):
    faint = [Key(at, 0.06, 65, velocity=40) for at in range(times)]
    root = page([*line("1 " * 8, pitches=(67,)), *faint], settings=IN_C)
    assert len(root.findall(".//grace")) == graces


def test_a_grace_notes_accidental_is_cancelled():
    root = page([*line("2 2", pitches=(67, 65)), Key(0, 0.06, 66, velocity=40)], settings=IN_C)
    assert [note.findtext("accidental") for note in root.iter("note")] == ["sharp", None, "natural"]


@pytest.mark.parametrize("marked", [True, False])
def test_a_wide_roll_is_one_chord(marked):
    chord = (48, 55, 64, 67, 72)
    keys = [Key(4 - Fraction(4 - at, 12), 3.9, pitch) for at, pitch in enumerate(chord)]
    root = page([Key(0, 2, 60), *keys], settings=Settings(arpeggios=marked))
    assert [(start, pitch) for start, _, pitch in read_back(root)[1:]] == [(4, p) for p in chord]
    assert bool(root.findall(".//arpeggiate")) == marked


def test_one_hand_may_roll_its_chord_while_the_other_strikes():
    rolled = [
        Key(0, 3.9, pitch, early=0.12 - 0.04 * at) for at, pitch in enumerate((64, 67, 72, 76))
    ]
    root = page([*rolled, Key(0, 3.9, 36), Key(0, 3.9, 48)])
    assert [
        pitch_of(n) for n in root.iterfind(".//note") if n.find(".//arpeggiate") is not None
    ] == [64, 67, 72, 76]


def test_a_quick_arpeggio_that_is_not_held_is_written_out():
    root = page(quickly((60, 64, 67, 72, 76), 0, 4))
    assert len({start for start, _, _ in read_back(root)}) == 5


def test_a_melody_that_leads_its_chord_is_no_roll():
    root = page([Key(0, 3.9, 72, early=0.08), Key(0, 3.9, 67, early=0.02), Key(0, 3.9, 64)])
    assert root.find(".//arpeggiate") is None


SHAPES = ([0, 2] * 6, [2, 0] * 3, [0, -1, 0], [2, 0, -1, 0], [0] * 9, [0, 7] * 8, [0, 4, 7, 12])


def thicket(seed):
    chance = random.Random(seed)
    keys = []
    for _ in range(24):
        root, start = chance.choice((26, 48, 60, 62, 72, 96)), Fraction(chance.randrange(96), 4)
        pitches = [root + step for step in chance.choice(SHAPES)]
        run = quickly(pitches, start, chance.choice((2, 3, 6)), Fraction(1, chance.choice((8, 12))))
        keys += [key._replace(velocity=chance.randint(20, 120)) for key in run]
    presses = tuple(Pedal(0, at, at + chance.uniform(0.2, 1.9)) for at in range(1, 18, 2))
    return take(keys, chance.choice(("4/4", "6/8", "3/4")), pedals=presses)


def assert_all_agree(transcription):
    """A note that a sign stands for is where its main note is on the page."""
    notes = json.loads(transcription.to_bytes("json"))["notes"]
    assert [note["onset"] for note in notes] == pytest.approx(transcription.onsets.tolist())
    mains = [note.get("ornament", {}).get("main", at) for at, note in enumerate(notes)]
    assert transcription.onsets[mains].tolist() == transcription.onsets.tolist()
    opening = transcription.score.quarters(transcription.score.bars[0].start)
    root = ET.fromstring(transcription.to_bytes("musicxml"))
    assert sorted((float(opening + start), pitch) for start, _, pitch in read_back(root)) == sorted(
        (transcription.onsets[at], notes[at]["pitch"]) for at in set(mains)
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_onsets_are_those_of_the_json_and_of_the_page(seed):
    played, _ = thicket(seed)
    columns = {name: getattr(played, name) for name in ("offsets", "pitches", "velocities")}
    transcription = rhythmtx.transcribe(played.onsets, tempo=100, **columns)
    assert transcription.rhythm.embellishments
    assert_all_agree(transcription)


def test_so_are_those_of_a_concert_pianist(shared):
    transcription = rhythmtx.transcribe(min((shared / "takes/piano-free").glob("*[Hh]aydn*.mid")))
    assert transcription.rhythm.embellishments
    assert_all_agree(transcription)


@pytest.mark.parametrize("seed", range(12))
def test_a_thicket_of_ornaments_loses_no_note_and_closes_every_line(seed):
    performance, rhythm = thicket(seed)
    score = score_of(performance, rhythm, Settings())
    assert [note.pitch for note in score.notes] == performance.pitches.tolist()
    root = ET.fromstring(musicxml_bytes(score))
    on_the_page = {note.pitch for at, note in enumerate(score.notes) if note.main in (None, at)}
    assert {pitch for _, _, pitch in read_back(root)} == on_the_page
    for tag in ("slur", "wavy-line", "wedge", "pedal", "octave-shift"):
        is_open = Counter()
        for _, _, mark in placed(root, f".//{tag}"):
            is_open[mark.get("number")] += -1 if mark.get("type") == "stop" else 1
            assert is_open[mark.get("number")] in (0, 1), tag
        assert not any(is_open.values()), tag


@pytest.mark.parametrize("seed", range(6))
def test_a_drop_or_a_place_moves_nothing_in_another_bar(seed):
    chance = random.Random(seed)
    keys = line("1 " * 32, pitches=(40, 45, 43))
    for bar in range(8):
        shape = [72 + step for step in chance.choice(SHAPES)]
        keys += quickly(shape, 4 * bar + Fraction(chance.randrange(5), 4), 2.5)
    performance, rhythm = take(keys)
    before = settle(performance, rhythm, IN_C)
    for note in chance.sample(range(len(keys)), 8):
        kept = np.arange(len(keys)) != note
        elsewhere = before.bar_indices() != before.bar_indices()[note]
        dropped = settle(performance.keep(kept), replace(rhythm, ticks=rhythm.ticks[kept]), IN_C)
        assert (dropped.ticks == before.ticks[kept])[elsewhere[kept]].all()
        moved = replace(rhythm, ticks=rhythm.ticks + ~kept)
        placed = settle(performance, moved, IN_C, Constraints(places={note: Fraction(0)}))
        assert placed.ticks[note] == moved.ticks[note]
        assert (placed.ticks == before.ticks)[elsewhere].all()


@pytest.mark.parametrize("seed", range(3))
def test_doubled_values_leave_the_ornaments_as_they_were(seed):
    performance, rhythm = thicket(seed)
    beat = TempoMap(2 * rhythm.tempo_map.quarters, rhythm.tempo_map.seconds)
    doubled = replace(rhythm, ticks=2 * rhythm.ticks, tempo_map=beat, unscaled=rhythm)
    plain, scaled = settle(performance, rhythm, IN_C), settle(performance, doubled, IN_C)
    assert scaled.embellishments == plain.embellishments
    assert (scaled.ticks == 2 * plain.ticks).all()
    assert read_back(ET.fromstring(musicxml_bytes(score_of(performance, doubled))))


def test_embellishments_follow_their_notes_into_a_shorter_take():
    trill, grace = Embellishment(Sign.TRILL, (1,), (2, 3)), Embellishment(None, (5,), (4,))
    kept = np.array([False, True, False, True, True, False])
    assert among_kept((trill, grace), kept) == (Embellishment(Sign.TRILL, (0,), (1,)),)
