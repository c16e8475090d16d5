"""Each player's part."""

from dataclasses import replace

import pytest
from arranged import arranged, form, phrase, xml
from pages import Key, placed, read_back

from rhythmtx.arranging import part_scores
from rhythmtx.core.harmony import ChordChange, parse_symbol
from rhythmtx.core.performance import Instrument, Text
from rhythmtx.core.score import Direction, Mark

FLUTE = Instrument("Flute", 73)
TRUMPET = Instrument("Trumpet", 56, transposition=(-1, -2), kind="Trumpet in B♭")
TUNE = "".join(f"C5 {step}5 {step}4:2 " for step in "DEFGABDFACEG")
DUO = phrase(TUNE) + phrase("C4:4 E4:4", start=40, part=1)


def duo(keys=DUO, trumpet=TRUMPET, markers=(), **options):
    fields = {"instruments": (FLUTE, trumpet), "markers": markers}
    return arranged(keys, fields=fields, key="C", **options)


def rests(root):
    return [
        (int(bar.get("number")), int(n.text))
        for bar in root.iter("measure")
        for n in bar.iter("multiple-rest")
    ]


def test_a_part_has_the_scores_bars_and_marks_and_its_own_transposition():
    result = duo(markers=(Text(1 + 0.6 * 16, "A"),))
    result.score.parts[0].directions.append(Direction(44 * 48, 0, Mark.TEMPO_WORD, "rit.", 90))
    part = part_scores(result)["Trumpet"]
    root = xml(part)
    assert form(root) == form(xml(result.page))
    assert rests(root) == [(1, 4), (5, 6)]
    assert [(bar, each.text) for bar, _, each in placed(root, "*/rehearsal")] == [(5, "A")]
    assert [(bar, each.text) for bar, _, each in placed(root, "*/words")] == [(12, "rit.")]
    assert root.findtext(".//per-minute") == "100"
    assert read_back(root) == [(40, 4, 62), (44, 4, 66)]
    assert (root.findtext(".//part-name"), part.part_name) == ("Trumpet", "Trumpet in B♭")
    assert root.findtext("movement-title").endswith("Trumpet in B♭")
    assert rests(xml(part_scores(duo(multi_rests=False))["Trumpet"])) == []


def test_a_long_rest_hides_no_fermata_or_repeat_sign():
    result = duo()
    result.score.parts[1].voices[3][0].events[0].fermata = True
    assert rests(xml(part_scores(result)["Trumpet"])) == [(1, 3), (5, 6)]
    strain = "C5 D5 E5 F5  G5:2 E5:2  F5 E5 D5 B4  C5:4 "
    keys = phrase("G4:4 A4:4 " + strain * 3 + "D5:4 E5:4") + phrase("C4:4", start=60, part=1)
    root = xml(part_scores(duo(keys, repeats=True))["Trumpet"])
    assert (form(root), rests(root)) == ("1 2 |: 3 4 5 6 :|x3 7 8", [(1, 2), (3, 4)])
    assert [(bar, each.text) for bar, _, each in placed(root, "*/words")] == [(3, "Play 3 times")]


def test_the_parts_of_a_score_in_concert_pitch_are_transposed():
    result = duo(trumpet=replace(TRUMPET, transposition=(0, 0)), concert_pitch=True)
    assert xml(result.page).find(".//transpose") is None
    assert read_back(xml(part_scores(result)["Trumpet"]))[0] == (40, 4, 62)


def test_a_part_has_the_chords_from_its_entry_on():
    result = duo()
    result.score.parts[0].symbols.extend(
        ChordChange(4 * 48 * bar, parse_symbol(name))
        for bar, name in ((0, "C"), (3, "F"), (11, "G"))
    )
    root = xml(part_scores(result)["Trumpet"])
    assert [(bar, each.text) for bar, _, each in placed(root, "*/root-step")] == [
        (11, "G"),
        (12, "A"),
    ]
    assert rests(root) == [(1, 10)]


def ensemble(*instruments):
    keys = [Key(0, 3.9, 60 + part, part=part) for part in range(len(instruments))]
    return arranged(keys, fields={"instruments": instruments})


def test_names_are_safe_in_any_file_system():
    names = ["../../x", "Horn in E♭", "A/B", "a:b", "***", "第一", "é" * 200, "nul.\x00 "]
    safe = list(part_scores(ensemble(*(Instrument(name, 73) for name in names))))
    assert safe == ["x", "Horn-in-Eb", "A-B", "a-b-2", "part", "第一", "é" * 24, "nul"]


@pytest.mark.parametrize(
    ("programs", "expected"),
    [
        ((40, 40, 41, 42), "[ Vln. 1, Vln. 2, Vla., Vc. ]"),
        ((73, 68, 71, 60, 70), "[ Fl., Ob., Cl., Hn., Bsn. ]"),
        ((40, 42, 0), "[ Vln., Vc. ] Pno."),
        ((73, 0), "Fl., Pno."),
        ((73, 68, 56, 57, 40, 41, 42), "[ Fl., Ob. ] [ Tpt., Tbn. ] [ Vln., Vla., Vc. ]"),
    ],
)
def test_brackets_and_short_names(programs, expected):
    root = xml(ensemble(*(Instrument(program=program) for program in programs)).page)
    signs = {"start": "[", "stop": "]"}
    words = [signs.get(each.get("type")) or f"{each[1].text}," for each in root.find("part-list")]
    assert " ".join(words).replace(", ]", " ]").rstrip(",") == expected
    assert all(each.text == "yes" for each in root.iter("group-barline"))


def test_a_choir_is_bracketed_and_like_names_stay_whole():
    choir = xml(ensemble(*(Instrument(n, 52) for n in ("Soprano", "Alto", "Tenor", "Bass"))).page)
    assert [each.text for each in choir.iter("part-abbreviation")] == ["S.", "A.", "T.", "B."]
    assert choir.findtext(".//group-symbol") == "bracket"
    pads = xml(ensemble(Instrument("Strings", 48), Instrument("Strums", 25)).page)
    assert [each.text for each in pads.iter("part-abbreviation")] == ["Strings", "Strums"]
