import pytest

from rhythmtx.core.errors import SettingError
from rhythmtx.core.harmony import KINDS, ChordSymbol, parse_symbol

TYPED = [
    ("C", "C", "C:maj"),
    ("bb", "Bb", "Bb:maj"),
    ("B♭ min7 / D♭", "Bbm7/Db", "Bb:min7/b3"),
    ("F#m7b5", "F#m7b5", "F#:hdim7"),
    ("F#ø", "F#m7b5", "F#:hdim7"),
    ("C-7", "Cm7", "C:min7"),
    ("EΔ", "Emaj7", "E:maj7"),
    ("EM7", "Emaj7", "E:maj7"),
    ("Emaj", "E", "E:maj"),
    ("Cmadd9", "Cmadd9", "C:min(9)"),
    ("CmM7", "Cm(maj7)", "C:minmaj7"),
    ("G7sus", "G7sus4", "G:sus4(b7)"),
    ("G9sus4", "G9sus4", "G:sus4(b7,9)"),
    ("D7(#9)", "D7#9", "D:7(#9)"),
    ("D7(b9,#11)", "D7b9#11", "D:7(b9,#11)"),
    ("D7+5", "D7#5", "D:7(*5,#5)"),
    ("D+7", "Daug7", "D:(1,3,#5,b7)"),
    ("C69", "C6/9", "C:maj6(9)"),
    ("C6/9/E", "C6/9/E", "C:maj6(9)/3"),
    ("C(b5)", "C(b5)", "C:maj(*5,b5)"),
    ("Co7", "Cdim7", "C:dim7"),
    ("C7omit3", "C7no3", "C:7(*3)"),
    ("E5", "E5", "E:5"),
    ("Am/G", "Am/G", "A:min/b7"),
    ("C/C", "C", "C:maj"),
    ("n.c.", "N.C.", "N"),
]


@pytest.mark.parametrize(("typed", "printed", "harte"), TYPED)
def test_a_typed_symbol_is_read_and_prints_as_one_that_reads_the_same(typed, printed, harte):
    symbol = parse_symbol(typed)
    assert (str(symbol), symbol.harte) == (printed, harte)
    assert parse_symbol(printed) == symbol


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_reads_back_on_every_root(kind):
    for root in range(-8, 13):
        assert parse_symbol(str(ChordSymbol(root, kind))) == ChordSymbol(root, kind)


@pytest.mark.parametrize(
    "text", ["", "H7", "Coda", "Bridge", "C/", "C/H", "A1", "Cmsus", "C77", "C(", "C" + "b9" * 99]
)
def test_other_text_is_refused_in_one_line(text):
    with pytest.raises(SettingError, match="is not a chord symbol"):
        parse_symbol(text)


@pytest.mark.parametrize(
    ("typed", "fifths", "moved"),
    [("C/E", 3, "A/C#"), ("F#m7", -2, "Em7"), ("Gb/Bb", -5, "G/B"), ("N.C.", 2, "N.C.")],
)
def test_a_symbol_moves_with_the_key_and_takes_no_double_accidental(typed, fifths, moved):
    assert str(parse_symbol(typed).transposed(fifths)) == moved


@pytest.mark.parametrize(
    ("sharps", "heard", "spelled"),
    [
        (0, "A# C# Dbm Gbm7b5 Ebdim7 D/F#", "Bb Db C#m F#m7b5 D#dim7 D/F#"),
        (4, "Ab7 Dbm Gb/Bb", "G#7 C#m F#/A#"),
        (-5, "F# A#m C#7", "Gb Bbm Db7"),
    ],
)
def test_a_chord_is_named_by_its_key(sharps, heard, spelled):
    assert [str(parse_symbol(text).in_key(sharps)) for text in heard.split()] == spelled.split()
