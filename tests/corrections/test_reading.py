from fractions import Fraction

import pytest

from rhythmtx import InputError
from rhythmtx.core.metre import Metre
from rhythmtx.corrections.edits import Edit, Kind
from rhythmtx.corrections.reading import parse_edits

PLAIN = 'version = 1\n\n[[bar]]\nstart = 72.48  # café\nend = 74.6\ntime-signature = "3/4"\n'
BAR = Edit(Kind.BAR, 72.48, Metre(3, 4), end=74.6)


def entries(text):
    return parse_edits(text if isinstance(text, bytes) else text.encode(), "e.toml").entries


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.upper(),
        PLAIN.replace('"3/4"', "“3/4”").replace(" = ", "\u00a0= "),
        PLAIN.replace('"', ""),
        PLAIN.replace("3/4", "3\u00a0/ 4"),
        PLAIN.replace(".", ","),
        PLAIN.replace("72.48", "1:12.48").replace("74.6", '"74.6 s"'),
        PLAIN.replace("[[bar]]", "  [ bars ]  # one"),
        PLAIN.replace("time-signature", "time signature").replace("start =", "at:"),
        PLAIN.replace("time-signature", "meter").removeprefix("version = 1").rstrip(),
        'bar = [{ start = 72.48, end = 74.6, time_signature = "3/4" }]',
    ],
)
def test_a_bar_as_people_type_it(text):
    assert entries(text) == (BAR,)


def test_a_note_makes_an_edit_for_each_thing_that_it_fixes():
    text = (
        "[[note]]\nstart = 1\npitch = F#4 # x\nplace = 1/3\nlength = .5\nhand = left\nspelling = g♭"
    )
    assert [(edit.kind, edit.pitch, edit.value) for edit in entries(text)] == [
        (Kind.PLACE, 66, Fraction(1, 3)),
        (Kind.LENGTH, 66, Fraction(1, 2)),
        (Kind.STAFF, 66, 2),
        (Kind.SPELLING, 66, ("G", -1)),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "version 2 is not known"),
        ("start = 1", "outside any table"),
        ("\n[[bra]]\nstart = 1", "line 2, [[bra]]: there is no table 'bra'; did you mean 'bar'?"),
        ("[[bar]]\nstrat = 1", "did you mean 'start'?"),
        ("[[bar]]\nend = 1", "it needs a start"),
        ("[[bar]]\nstart = nan", "start cannot be nan"),
        ("[[bar]]\nstart = true", "start cannot be True"),
        ("[[bar]]\nstart = 1\nat = 2", "start is set twice"),
        ("[[bar]]\nstart = 1\n[[bar]]\nstart = 1\nstart = 2\n", "line 5"),
        ("[[bar]]\nstart = 1\nmetre = '3/5'", "not a time signature"),
        ("[[scale]]\nstart = 1\nfactor = 0", "factor must be one of"),
        ("[[note]]\nstart = 1", "it needs one of place"),
        ("[[note]]\nstart = 1\nlength = 0", "over 0"),
        ("[[note]]\nstart = 1\nplace = 0.3", "steps of 1/24"),
        ("[[note]]\nstart = 1\nspelling = 'H'", "not a spelling"),
        ("[[drop]]\nstart = 1\npitch = 128", "from 0 to 127"),
        ("[[key]]\nstart = 1\nkey = 'X'", "not a key"),
        ("[[cut]]\nstart = 3", "it needs an end"),
        ("[[cut]]\nstart = 3\nend = 2", "line 1, [[cut]]: its end must be later"),
        ("[[note]]\nstart = 1\nstring = 0", "line 1, [[note]]: the string must be"),
        ("[[note]]\nstart = 1\nmelody = 'maybe'", "no answer 'maybe'"),
        ("[[chord]]\nstart = 1\nsymbol = Hm7", "line 1, [[chord]]: 'Hm7' is not a chord symbol"),
        ("[reading]\ntempo = 5", "the tempo must be"),
        (b"MThd\0\0\0\6\0\1", "not a text file"),
    ],
)
def test_a_fault_is_named_with_its_file(text, cause):
    with pytest.raises(InputError) as raised:
        entries(text)
    assert (raised.value.source, cause in raised.value.cause) == ("e.toml", True)
