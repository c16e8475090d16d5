"""Keys, spelling, accidentals, clefs, staves and parts."""

import xml.etree.ElementTree as ET
from fractions import Fraction

import pytest
from pages import QUARTER, Key, line, page, pitch_of, score_of, symbols, take

from rhythmtx.core.errors import SettingError
from rhythmtx.core.harmony import parse_symbol
from rhythmtx.core.performance import Instrument, KeyChange, Pedal
from rhythmtx.core.settings import Settings
from rhythmtx.notation.key import parse_key
from rhythmtx.writers.musicxml import musicxml_bytes

MAJOR = (0, 2, 4, 5, 7, 9, 11, 12, 7, 4, 2, 0)
MINOR = (0, 2, 3, 5, 7, 8, 11, 12, 7, 3, 2, 0)


def tune(pitches, start=0):
    return line("1 " * len(pitches), pitches=pitches, start=start)


def scale(tonic, steps=MAJOR, times=1, start=0):
    return tune([tonic + step for step in steps] * times, start)


def signatures(root):
    return [(int(key.findtext("fifths")), key.findtext("mode")) for key in root.iter("key")]


def names(root):
    signs = {None: "", "1": "#", "-1": "b"}
    return " ".join(p.findtext("step") + signs[p.findtext("alter")] for p in root.iter("pitch"))


def staves(root):
    return {pitch_of(n): n.findtext("staff") for n in root.iter("note") if n.find("rest") is None}


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("Eb", (-3, False)),
        ("f# minor", (3, True)),
        ("bb", (-2, False)),
        ("Bm", (2, True)),
        ("A flat major", (-4, False)),
    ],
)
def test_key_names(text, key):
    assert parse_key(text) == key


@pytest.mark.parametrize("text", ["H", "", "G# major", "C dorian"])
def test_wrong_key_names(text):
    with pytest.raises(SettingError):
        parse_key(text)


@pytest.mark.parametrize(
    ("keys", "stated", "expected"),
    [
        (scale(64), None, (4, "major")),
        (tune([67] * 40), None, (0, "major")),
        (scale(60, MINOR), None, (-3, "minor")),
        (scale(63), (0, False), (-3, "major")),  # a recorder's default
        (scale(66), None, (-6, "major")),  # more pieces have six flats than six sharps
        (scale(66), (6, False), (6, "major")),  # but the file settles it
        (tune([60, 62, 64, 67] * 3), (1, False), (1, "major")),
    ],
)
def test_the_signature_is_the_files_where_it_fits(keys, stated, expected):
    assert signatures(page(keys, key=stated)) == [expected]


def test_the_users_key_wins():
    assert signatures(page(scale(64), settings=Settings(key="Dm"))) == [(-1, "minor")]


def test_a_lasting_modulation_changes_the_signature():
    root = page(scale(60, times=6) + scale(64, times=6, start=72))
    assert signatures(root) == [(0, "major"), (4, "major")]


def test_a_visit_to_the_dominant_keeps_the_signature():
    keys = scale(60, times=4) + scale(67, times=2, start=48) + scale(60, times=4, start=72)
    assert signatures(page(keys)) == [(0, "major")]


def test_a_minor_key_goes_to_the_major_of_its_own_name():
    root = page(scale(66, MINOR, times=8) + scale(66, times=6, start=96))
    assert signatures(root) == [(3, "minor"), (6, "major")]


@pytest.mark.parametrize(("sharps", "expected"), [(1, [0, 1]), (-4, [0])])
def test_the_files_later_signatures_stand_where_they_fit(sharps, expected):
    later = (KeyChange(1 + 12 * QUARTER, sharps, False),)
    root = page(scale(60) + tune([60, 62, 64, 67] * 3, start=12), key=(0, False), later_keys=later)
    assert [fifths for fifths, _ in signatures(root)] == expected
    assert (root.find("part/measure[4]/attributes/key") is not None) == (len(expected) > 1)


@pytest.mark.parametrize(
    ("chord", "goal", "expected"),
    [
        ((48, 64, 67, 70), (53, 65, 69), {"C", "E", "G", "Bb"}),
        ((52, 62, 68, 71), (45, 60, 69), {"E", "G#", "B", "D"}),
        ((47, 63, 66, 69), (52, 64, 67), {"B", "D#", "F#", "A"}),
        ((44, 60, 63, 68), (43, 62, 67), {"Ab", "C", "Eb"}),
    ],
)
def test_chords_are_spelled_as_chords(chord, goal, expected):
    chords = [(48, 64, 67, 72), chord, goal, (48, 64, 67, 72)]
    keys = [Key(4 * bar, 3.8, pitch) for bar, each in enumerate(chords) for pitch in each]
    root = page(keys, settings=Settings(key="C"))
    assert set(names(root.find("part/measure[2]")).split()) == expected


def test_chromatic_notes_are_spelled_by_where_they_lead():
    root = page(tune([60, 61, 62, 63, 64, 67, 71, 70, 69, 68, 67]), settings=Settings(key="C"))
    assert names(root) == "C C# D D# E G B Bb A Ab G"
    assert names(page(scale(66, MINOR))).split()[6] == "E#"


def test_accidentals_last_a_bar_and_are_cancelled_in_the_next():
    root = page(tune([66, 67, 66, 67, 65, 65, 67, 67]), settings=Settings(key="C"))
    printed = [note.findtext("accidental") for note in root.iter("note")]
    assert printed == ["sharp", None, None, None, "natural", None, None, None]


def test_notes_below_the_lowest_octave_are_raised_with_a_warning(caplog):
    assert [pitch_of(note) for note in page(tune([0, 11, 12, 13])).iter("note")] == [12, 23, 12, 13]
    assert "below C0" in caplog.text


@pytest.mark.parametrize(
    ("tonic", "program", "sign"), [(67, 0, "G"), (43, 0, "F"), (55, 41, "C"), (48, 24, "G")]
)
def test_one_line_gets_one_staff_with_a_clef_that_suits(tonic, program, sign):
    root = page(scale(tonic), instruments=(Instrument(program=program),))
    assert root.find(".//staves") is None
    assert [clef.findtext("sign") for clef in root.iter("clef")] == [sign]


@pytest.mark.parametrize(("high", "expected"), [(2, ["GF", "", "G"]), (4, ["G", "F", "G"])])
def test_a_clef_changes_within_a_bar_only_where_the_line_leaps_there(high, expected):
    pitches = [84, 83] * high + [36, 38] * (8 - high) + [84, 83] * 4
    root = page(line("1/2 " * 24, pitches=pitches), instruments=(Instrument(program=80),))
    bars = list(root.iter("measure"))
    assert ["".join(clef.findtext("sign") for clef in bar.iter("clef")) for bar in bars] == expected
    order = [each.tag for each in bars[0] if each.tag != "direction"]
    assert (order[5] == "attributes") == (high == 2)


def test_a_line_that_moves_far_changes_clef():
    root = page(scale(72, times=2) + scale(36, times=2, start=24))
    assert [clef.findtext("sign") for clef in root.iter("clef")] == ["G", "F"]


def test_a_figure_stays_in_its_hand_across_middle_c():
    keys = line("1/2 " * 16, pitches=(55, 62, 59, 62)) + line("2 " * 4, pitches=(74, 76, 79))
    assert staves(page(keys)) == {55: "2", 59: "2", 62: "2", 74: "1", 76: "1", 79: "1"}
    assert staves(page(keys, settings=Settings(split=60)))[62] == "1"


@pytest.mark.parametrize("bass", [34, 58])
def test_a_chord_of_two_octaves_is_shared_between_the_staves(bass):
    chord = [bass + step for step in (0, 7, 12, 16, 19, 24)]
    found = staves(page([Key(2 * at, 1.9, pitch) for at in range(8) for pitch in chord]))
    assert (found[chord[0]], found[chord[-1]]) == ("2", "1")


def test_a_wide_left_hand_arpeggio_stays_on_its_staff():
    chords = ((48, 55, 60, 64), (43, 50, 55, 59), (45, 52, 57, 60), (41, 48, 53, 57)) * 2
    left = [
        Key(2 * at + Fraction(step, 2), 1.9 - step / 2, pitch)
        for at, chord in enumerate(chords)
        for step, pitch in enumerate(chord)
    ]
    pedals = tuple(Pedal(0, 1.1 + 2 * QUARTER * at, 1 + 2 * QUARTER * (at + 1)) for at in range(8))
    root = page(left + line("1 1/2 1/2 2 " * 4, pitches=(76, 74, 72, 74, 79)), pedals=pedals)
    assert {pitch for pitch, staff in staves(root).items() if staff == "2"} == {
        k.pitch for k in left
    }
    assert symbols(root, "5") == " | ".join([" ".join("8" * 8)] * 4)


def test_instruments_become_parts_on_the_same_bars():
    keys = [*scale(72), Key(4, 3.9, 40, part=1), Key(1, 0.1, 38, part=2)]
    band = (Instrument("Lead <1>", 73), Instrument(program=42), Instrument(drums=True))
    root = page(keys, instruments=band)
    assert [name.text for name in root.iter("part-name")] == ["Lead <1>", "Cello", "Drums"]
    assert [len(part) for part in root.findall("part")] == [3, 3, 3]
    drums = root.findall("part")[2]
    assert drums.findtext(".//clef/sign") == "percussion"
    assert len(drums.findall(".//unpitched")) == 1


def test_parts_of_one_name_are_numbered():
    root = page([Key(0, 4, 72), Key(0, 4, 67, part=1)], instruments=(Instrument(program=40),) * 2)
    assert [name.text for name in root.iter("part-name")] == ["Violin 1", "Violin 2"]


def test_a_rare_bass_note_under_a_run_needs_the_second_staff():
    keys = line("1/4 " * 32, pitches=(72, 74, 76)) + line("1/4 -15/4 " * 2, pitches=(36,))
    assert staves(page(keys)) == {36: "2", 72: "1", 74: "1", 76: "1"}


def blues(tonic, choruses=1):
    keys = []
    for bar, degree in enumerate((0, 5, 0, 0, 5, 5, 0, 0, 7, 5, 0, 7) * choruses):
        root, walk = 36 + (tonic + degree) % 12, ((0, 4, 7, 9), (10, 9, 7, 4))[bar % 2]
        keys += line("1 1 1 1", pitches=[root + step for step in walk], start=4 * bar)
        keys += [Key(4 * bar + at, 1.4, root + up) for at in (0, 2) for up in (16, 19, 22, 24)]
    return keys


@pytest.mark.parametrize(("tonic", "sharps"), [(0, 0), (4, 4), (5, -1), (7, 1), (10, -2), (11, 5)])
def test_a_blues_has_its_tonics_key_and_each_chord_tone_one_name(tonic, sharps):
    root = page(blues(tonic))
    assert signatures(root) == [(sharps, "major")]
    for bar in root.iter("measure"):
        pitched = [note for note in bar.iter("note") if note.find("pitch") is not None]
        assert len(set(names(bar).split())) == len({pitch_of(note) % 12 for note in pitched})
    bass = [key for key in blues(tonic, 2) if key.held < 1]
    assert signatures(page(bass)) == [(sharps, "major")]


@pytest.mark.parametrize(("symbol", "name"), [("D7", "F#"), ("Ab7", "Gb")])
def test_a_chord_symbol_names_its_tones(symbol, name):
    chords = [(Fraction(0), parse_symbol(symbol))]
    score = score_of(*take(tune([66, 72, 66, 72])), Settings(key="C"), chords=chords)
    assert names(ET.fromstring(musicxml_bytes(score))) == f"{name} C {name} C"


def test_the_bars_cover_a_span_that_is_asked_for():
    score = score_of(*take(tune([60, 62], start=9)), span=(Fraction(3), Fraction(18)))
    assert [score.quarters(bar.start) for bar in score.bars] == [3, 4, 8, 12, 16]
