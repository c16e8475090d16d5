"""Repeat signs: what is folded, what never is, and that the page plays as the take did."""

import json
import random
from dataclasses import replace
from fractions import Fraction

import pytest
from arranged import arranged, form, phrase, played_out, xml
from pages import QUARTER, Key, placed, quickly, read_back

from rhythmtx.api import Transcription
from rhythmtx.core.constraints import Constraints
from rhythmtx.core.harmony import ChordChange, parse_symbol
from rhythmtx.core.performance import Instrument, Sung, Text
from rhythmtx.core.score import Direction, Mark, Spelling
from rhythmtx.views.repeats import bars_to_save, fold_repeats
from rhythmtx.writers.formats import format_bytes

OPENING = "C5 D5 E5 F5  G5:2 E5:2  F5 E5 D5 B4 "
A = OPENING + "C5:4 "
B = "G4 A4 B4 D5  C5:2 E5:2  D5 B4 A4 F4  G4:4 "
WALTZ = "G4  C5:2 D5  E5:2 F5  E5 D5 B4  C5:2 "  # with a pickup
TRIO = "E5  A5:2 G5  F5:2 E5  D5 E5 F5  G5:2 "
KIT = {"instruments": (Instrument(drums=True),)}


def folded(keys, metre="4/4", **options):
    keys = phrase(keys) if isinstance(keys, str) else keys
    return arranged(keys, metre, repeats=True, **options)


def onsets(notes):
    return sorted((start, pitch) for start, _, pitch in notes)


def groove(bars, start=0):
    hits = [(Fraction(at, 2), 42) for at in range(8)] + [(0, 36), (1, 38), (2, 36), (3, 38)]
    return [Key(4 * (start + bar) + at, 0.1, drum) for bar in range(bars) for at, drum in hits]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (A + A, "1 2 3 4 :|"),
        (A + A + B + B, "1 2 3 4 :| |: 5 6 7 8 :|"),
        (B + A * 3, "1 2 3 4 |: 5 6 7 8 :|x3"),
        (OPENING + "D5:4 " + A, "1 2 3 [1 4 :| [2 5"),
        ((OPENING + "D5:4 ") * 2 + A + B, "1 2 3 [1, 2 4 :|x3 [3 5 6 7 8 9"),
        (A + B + A, "1 2 3 4 5 6 7 8 9 10 11 12"),
        (B + "C5:2 D5:2 E5:4 " * 2, "1 2 3 4 5 6 7 8"),  # too little to be worth two signs
        (A + "-:32 " + B, " ".join(map(str, range(1, 17)))),
    ],
)
def test_forms(text, expected):
    result = folded(text)
    assert form(xml(result.page)) == expected
    assert played_out(xml(result.page)) == read_back(xml(result.score))


def test_a_pickup_is_repeated_too_and_the_divided_bar_keeps_its_number():
    result = folded(phrase(WALTZ * 2 + TRIO * 2, start=2), "3/4")
    root = xml(result.page)
    assert form(root) == "0 1 2 3 4 :| |: 4 5 6 7 8 :|"
    assert [at for at, bar in enumerate(root.find("part")) if bar.get("implicit")] == [0, 5]
    assert played_out(root) == read_back(xml(result.score))


def test_touch_and_small_differences_of_length_do_not_prevent_a_repeat():
    again = phrase(OPENING + "C5:3", start=16, touch=0.85, velocity=60)
    assert form(xml(folded(phrase(A) + again).page)) == "1 2 3 4 :|"


@pytest.mark.parametrize(
    "second",
    [
        phrase(A.replace("G5:2", "A5:2"), 16),
        phrase(A.replace("G5:2 E5:2", "G5:3 E5"), 16),
        phrase(A.replace("G5:2", "G5+E5:2"), 16),
        [*phrase(A, 16), Key(20, 0.1, 81, early=0.08)],
        phrase(A.replace("G5:2", "-:2"), 16) + quickly([79, 81] * 7 + [79], 20, 2),
    ],
    ids=["pitch", "rhythm", "added note", "grace note", "trill"],
)
def test_a_different_note_is_never_hidden(second):
    result = folded(phrase(A) + second)
    assert result.folded is None
    assert "no passage returns" in result.performance.warnings[-1]


def test_a_much_longer_note_or_another_players_note_gets_an_ending():
    assert "[2" in form(xml(folded(OPENING + "C5 -:3 " + A).page))
    duo = {"instruments": (Instrument(program=73), Instrument(program=42))}
    keys = phrase(A + A) + phrase("C3:4 " * 7 + "G2:4", part=1)
    assert form(xml(folded(keys, fields=duo).page)) == "1 2 3 [1 4 :| [2 5"


def test_a_correction_of_the_second_pass_is_not_hidden():
    keys, second = phrase(A + A), len(phrase(A))
    spelled = Constraints(spellings={second + 5: Spelling("F", -1, 5)})
    assert folded(keys, constraints=spelled).folded is None
    both = Constraints(spellings={at + 5: Spelling("F", -1, 5) for at in (0, second)})
    assert folded(keys, constraints=both).folded is not None


def test_another_chord_is_not_hidden_and_each_ending_names_its_own():
    score = arranged(phrase(OPENING + "D5:4 " + A)).score

    def under(changes):
        symbols = [ChordChange(bar * 4 * score.resolution, parse_symbol(s)) for bar, s in changes]
        return fold_repeats(replace(score, parts=[replace(score.parts[0], symbols=symbols)]))

    assert under([(0, "C"), (5, "C7"), (6, "C")]) is None
    root = xml(under([(0, "C"), (2, "G"), (4, "C"), (6, "G")]))
    assert [(bar, step.text) for bar, _, step in placed(root, "root/root-step")] == [
        (1, "C"),
        (3, "G"),
        (4, "G"),
        (5, "G"),
    ]


def test_every_played_note_stays_in_the_json_and_midi_and_has_its_place_on_the_page():
    keys = phrase(OPENING + "D5:4 " + A)
    plain, result = arranged(keys), folded(keys)
    assert format_bytes(result, "midi") == format_bytes(plain, "midi")
    notes = json.loads(format_bytes(result, "json"))["notes"]
    assert [note.pop("written_bar") for note in notes][10:] == [4, 1, 1, 1, 1, 2, 2, 3, 3, 3, 3, 5]
    assert notes == json.loads(format_bytes(plain, "json"))["notes"]
    page = result.page
    assert page.stand_ins == {11 + note: note for note in range(10)}
    assert [note.start for note in page.notes[11:21]] == [note.start for note in page.notes[:10]]
    assert page.written_tick(result.score.notes[-1].start) == page.bars[-1].start


def test_doubtful_bars_have_their_printed_numbers():
    result = folded(A + A + B)
    result.score.confidence[-1] = 0.1
    assert Transcription._of(result).summary["doubtful_bars"] == [8]


def test_other_words_become_a_second_verse_and_both_rehearsal_marks_stay():
    keys = phrase(A + A)
    times = [1 + QUARTER * float(key.position) for key in keys]
    fields = {
        "sung": tuple(Sung(at, "la" if at < times[11] else "lu") for at in times),
        "markers": (Text(times[0], "Verse 1"), Text(times[11], "Verse 2")),
    }
    root = xml(folded(keys, fields=fields).page)
    verses = [(each.get("number"), each.findtext("text")) for each in root.iter("lyric")]
    assert verses == [("1", "la"), ("2", "lu")] * 11
    assert [each.text for each in root.iter("rehearsal")] == ["Verse 1 / Verse 2"]


def test_a_later_verses_last_hyphen_ends_with_its_section():
    keys = phrase(A + A + B)
    times = [1 + QUARTER * float(key.position) for key in keys]
    sung = tuple(Sung(at, f"la{index}", ends_word=index != 21) for index, at in enumerate(times))
    *_, last = xml(folded(keys, fields={"sung": sung}).page).iterfind(".//lyric[@number='2']")
    assert [each.text for each in last] == ["single", "la21-"]


def test_marks_are_true_on_every_way_through():
    score = arranged(phrase(A + A + B)).score
    bar = 4 * score.resolution
    score.parts[0].directions[:] = [
        Direction(0, 0, Mark.DYNAMIC, "f", 96),
        Direction(3 * bar, 0, Mark.HAIRPIN, "diminuendo"),
        Direction(3 * bar, 0, Mark.TEMPO_WORD, "rit.", 90),
        Direction(4 * bar, 0, Mark.DYNAMIC, "p", 49),
        Direction(4 * bar, 0, Mark.TEMPO_WORD, "a tempo", 100),
        Direction(5 * bar, 0, Mark.HAIRPIN, "stop"),
    ]
    for at, end in ((3, "opens_slur"), (4, "closes_slur")):
        setattr(score.parts[0].voices[at][0].events[0], end, True)
    page = fold_repeats(score)
    assert [(each.tick // bar, each.value) for each in page.parts[0].directions] == [
        (0, "f"),
        (0, "2nd time p"),
        (3, "diminuendo"),
        (4, "stop"),
        (4, "p"),
    ]
    assert xml(page).find(".//slur") is None
    assert score.parts[0].voices[3][0].events[0].opens_slur  # the view left its input alone


def test_a_drummers_bars_become_signs_and_a_fill_does_not():
    result = folded([*groove(8), Key(Fraction(47, 2), 0.1, 45)], fields=KIT)
    assert sorted(result.page.parts[0].bar_repeats) == [1, 2, 3, 4, 7]
    signs = [each.get("type") for each in xml(result.page).iter("measure-repeat")]
    assert signs == ["start", "stop", "start"]
    assert {result.page.stand_ins[note] for note in range(12, 60)} == set(range(12))


def test_a_riff_takes_the_sign_from_three_bars_on():
    riff = "E2 E2 G2 A2 "
    assert folded(riff * 2 + "E2:4").folded is None
    assert folded(riff * 3 + "E2:4").page.parts[0].bar_repeats == {1, 2}


def test_the_summary_says_when_a_quarter_of_the_bars_would_go():
    other = "".join(f"C4 {step}4 {step}5:2 " for step in "DEFGAB")
    assert bars_to_save(arranged(phrase(A + A + other)).score) == 4
    assert bars_to_save(arranged(phrase(A + A + other + B)).score) == 0
    assert bars_to_save(arranged(phrase(WALTZ * 2, start=2), "3/4").score) == 4
    assert "--repeats would save 4 of the 8 bars" in str(Transcription._of(arranged(phrase(A + A))))
    for asked in (True, False):
        assert "--repeats" not in str(Transcription._of(arranged(phrase(A + A), repeats=asked)))


def random_take(seed):
    """Two hands with ties, triplets and overhangs, in strains of which most return."""
    chance = random.Random(seed)
    metre, bar = chance.choice([("4/4", 4), ("3/4", 3), ("6/8", 3)])
    cells = [
        [1],
        [2],
        [Fraction(1, 2)] * 2,
        [Fraction(3, 2)],
        [Fraction(1, 3)] * 3 * (metre != "6/8"),
    ]

    def hand(length, low):
        notes, at = [], Fraction(0)
        while at < length:
            for value in chance.choice(cells if at.denominator == 1 else [[Fraction(1, 2)]]):
                notes += [(at, value, chance.randrange(low, low + 12))] * (at < length)
                at += value
        return notes

    keys, now = [], bar - chance.choice([bar, 1, Fraction(1, 2)] if metre != "6/8" else [bar, 0.5])
    for _ in range(3):
        length = bar * chance.choice([2, 4, 5])
        strain = hand(length, 68) + hand(length, 43)
        for _ in range(chance.choice([1, 2, 2, 3])):
            varied = chance.random() < 0.3
            for at, value, pitch in strain:
                held = float(value) * chance.uniform(0.8, 1.1)
                keys.append(Key(Fraction(now) + at, held, pitch + varied * (at >= length - 1)))
            now += length
    return keys, metre


@pytest.mark.parametrize("seed", range(12))
def test_the_page_plays_what_was_played(seed):
    result = folded(*random_take(seed))
    assert onsets(played_out(xml(result.page))) == onsets(read_back(xml(result.score)))
    heads = {
        head.note
        for voices in result.page.parts[0].voices
        for voice in voices
        for event in voice.events
        for head in event.heads
    }
    notes = enumerate(result.score.notes)
    assert {result.page.stand_ins.get(at, at) for at, note in notes if note.length} <= heads


def test_most_of_those_takes_are_folded():
    assert sum(bool(folded(*random_take(seed)).page.repeats) for seed in range(6)) >= 4
