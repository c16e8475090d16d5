"""What MusicXML, kern and ABC can say, each against the value that a musician would read."""

from fractions import Fraction as F

import pytest

from rhythmtx.core.errors import InputError
from rhythmtx.readers.score_abc import parse_abc
from rhythmtx.readers.score_kern import parse_kern
from rhythmtx.readers.score_musicxml import parse_musicxml


def note(step="C", duration=4, before="", after="", attributes=""):
    pitch = f"<pitch><step>{step}</step><octave>4</octave></pitch>"
    return f"<note {attributes}>{before}{pitch}<duration>{duration}</duration>{after}</note>"


def move(tag, duration):
    return f"<{tag}><duration>{duration}</duration></{tag}>"


def musicxml(*measures, attributes="", numbers=None):
    """One part in 3/4, with four divisions a quarter."""
    time = "<time><beats>3</beats><beat-type>4</beat-type></time>"
    first = f"<attributes><divisions>4</divisions>{time}{attributes}</attributes>{measures[0]}"
    body = "".join(
        f'<measure number="{number}">{measure}</measure>'
        for number, measure in zip(numbers or range(1, 99), (first, *measures[1:]), strict=False)
    )
    return parse_musicxml(f"<score-partwise><part>{body}</part></score-partwise>".encode(), "a")


def abc(body, header="M:4/4\nL:1/4\nK:C"):
    [piece] = parse_abc(f"X:1\nT:A tune\n{header}\n{body}\n", "a")
    return piece


def kern(*rows):
    [piece] = parse_kern("\n".join(row.replace(" | ", "\t") for row in rows), "a")
    return piece


def onsets(piece):
    return [note.onset for note in piece.notes]


def places(piece):
    return [n.onset - max(b.start for b in piece.bars if b.start <= n.onset) for n in piece.notes]


FULL = note(duration=12)
DOUBLE_BAR = "<barline><bar-style>light-heavy</bar-style></barline>"


def test_a_trailing_forward_is_part_of_its_bar():
    [piece] = musicxml(note() + move("forward", 8), note() + move("forward", 4), FULL)
    assert onsets(piece) == [0, 3, 5]


def test_cue_and_invisible_notes_take_time_but_are_not_played():
    [piece] = musicxml(note(before="<cue/>") + note(attributes='print-object="no"') + note("G"))
    assert [(n.onset, n.pitch) for n in piece.notes] == [(2, 67)]
    assert piece.left_out == {"cue notes": 1, "invisible notes": 1}


def test_a_transposing_part_is_read_as_it_sounds():
    clarinet = "<transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose>"
    [piece] = musicxml(FULL, attributes=f"<key><fifths>1</fifths></key>{clarinet}")
    assert (piece.notes[0].pitch, piece.notes[0].fifths, piece.bars[0].sharps) == (58, -2, -1)


def test_tuplets_that_the_divisions_cannot_hold_come_out_exact():
    ratio = "<actual-notes>7</actual-notes><normal-notes>4</normal-notes>"
    seventh = note(
        "D", 69, after=f"<type>16th</type><time-modification>{ratio}</time-modification>"
    )
    fine = "<attributes><divisions>480</divisions></attributes>"
    under = move("backup", 963) + note("C", 1440, after="<voice>2</voice>")
    [piece] = musicxml(fine + note("E", 480) + seventh * 7 + under)
    assert onsets(piece) == [0, 0, *(1 + F(n, 7) for n in range(7))]
    assert [n.voice for n in piece.notes[:2]] == [1, 0]


def test_marks_and_directions():
    def direction(sign):
        return f"<direction><direction-type>{sign}</direction-type></direction>"

    staccato = "<notations><articulations><staccato/></articulations></notations>"
    tremolo = "<notations><ornaments><tremolo>3</tremolo></ornaments></notations>"
    [piece] = musicxml(
        direction("<words>Allegro</words>")
        + '<sound tempo="132"/>'
        + note(after=staccato)
        + note("E", before="<chord/>")
        + direction('<pedal type="start"/>')
        + note(before="<grace/>")
        + note()
        + direction("<dynamics><ff/></dynamics>")
        + note(after=tremolo)
    )
    assert [n.marks for n in piece.notes] == [{"staccato"}, {"staccato"}, {"graced"}, {"tremolo"}]
    assert piece.directions == (
        (0, "words", "Allegro"),
        (1, "pedal-down", ""),
        (2, "dynamic", "ff"),
    )
    assert piece.tempo == 132


def test_each_movement_is_a_piece_with_its_own_pickup():
    first, second = musicxml(FULL, FULL + DOUBLE_BAR, note(), FULL, numbers=(1, 2, 0, 1))
    assert (onsets(first), onsets(second)) == ([0, 3], [2, 3])


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("C | D3 | E2 :|: F | G3 |]", [2, 0, 0, 2, 0]),
        ("D3 | E3 || F | G3 |]", [0, 0, 2, 0]),
        ("C | D3 |1 E2 :|2 F2 || G | A3 |]", [2, 0, 0, 0, 2, 0]),
        ("D3 | E2 [1 F :|[2 G || A3 |]", [0, 0, 2, 2, 0]),
        ("C | C3 | D2 || [M:2/4] E | F2 |]", [2, 0, 0, 1, 0]),
        ("C D E F G A B", [0, 1, 2, 0, 1, 2, 0]),
    ],
)
def test_half_bars_and_later_pickups_keep_their_places(body, expected):
    assert places(abc(body, "M:3/4\nL:1/4\nK:C")) == expected


def test_kern_spines_run_from_the_bottom_and_split_and_join():
    piece = kern(
        "!!!OMD: Lento",
        "**kern | **kern | **dynam",
        "*M2/4 | *M2/4 | *",
        "*MM60 | *MM60 | *",
        "*k[b-] | *k[b-] | *",
        "* | *^ | *",
        "2C | [2cc | 4e' | p",
        ". | . | 8qg | .",
        ". | . | 4B-< | .",
        "* | *v | *v | *",
        "= | = | =",
        "2Dyy | 2cc] | .",
        "*- | *- | *-",
        "!!!RDF**kern: < = below",
    )
    assert piece.notes == (
        (0, 2, 48, 1, 0, 0, set()),
        (0, 1, 64, 0, 1, 4, {"staccato"}),
        (0, 4, 72, 0, 0, 0, set()),
        (1, 1, 58, 1, 1, -2, {"graced"}),
    )
    assert piece.directions == ((0, "words", "Lento"), (0, "dynamic", "p"))
    assert (piece.tempo, piece.keyboard, piece.bars[0].sharps) == (60, (0, 1), -1)


def test_kern_staff_tags_outrank_the_order_of_spines():
    tags = "*staff1 | *staff2 | *staff2"
    piece = kern("**kern | **kern | **kern", tags, "1cc | 1C | 1G", "*- | *- | *-")
    assert [(n.staff, n.voice) for n in piece.notes] == [(1, 1), (1, 0), (0, 0)]


def test_a_kern_tremolo_is_one_note():
    piece = kern("**kern", "*M2/4", "*tremolo", "16cL", "16c", "16c", "16cJ", "*Xtremolo", "4d")
    assert [(n.length, n.marks) for n in piece.notes] == [(1, {"tremolo"}), (1, set())]


def test_kern_odd_values_a_bare_rest_and_a_note_held_over_the_bar_line():
    piece = kern(
        *("**kern | **kern", "*M2/4 | *M2/4", "r | r", "= | =", "3%2C | 2c", "= | ="),
        *(". | 6d", "3D | 3e", "*- | *-"),
    )
    assert onsets(piece) == [2, 2, 4, F(14, 3), F(14, 3)]


def test_a_kern_file_may_hold_several_movements():
    assert len(parse_kern("**kern\n4c\n*-\n**kern\n4d\n*-\n", "a")) == 2


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("C HD E2 | F4 |", [0, 1, 2, 4]),
        ("C4 |\nL:1/8\nD2 E2 F4 | [L:1/2] G A |", [0, 4, 5, 6, 8, 10]),
        ("C4 | Z2 | D4 | Z | X | E4 |", [0, 12, 24]),
        ("C x D z/ E/ |", [0, 2, 3.5]),
        ("C>D E<F | G>>A z>B |", [0, 1.5, 2, 2.5, 4, 5.75, 7.5]),
        ("(3CDE (3:2:2 F2G |", [0, F(2, 3), F(4, 3), 2, F(10, 3)]),
        ('"Am"[CE]2- [CE] {ga}!trill!D % a remark', [0, 0, 3]),
        ("C # D * E ; F ? | G4 @ :] A4 : B4 |[| c4 |=20", [0, 1, 2, 3, 4, 8, 12, 16]),
        ('+CE+ +ff+D [E2z2] |["Coda" F4 |', [0, 0, 1, 2, 4]),
        ("!D.C. al fine!C D ! E F ! |", [0, 1, 2, 3]),
        ("m: ~G2 = G{A}G\n~G2 A2 |", [0, 2]),
        ("C2 D2 & E4 | F4 |", [0, 0, 2, 4]),
        ("C4 |\nw: la\n\nD4 |\n\nA fine old tune.", [0, 4]),
    ],
)
def test_abc_rhythm(body, expected):
    assert onsets(abc(body)) == expected


def test_an_abc_metre_changes_in_mid_tune_and_leaves_the_unit_alone():
    piece = abc("C8 |\nM:2/4\nD4 | [M:6/8] E6 | F6 |", "M:C\nK:C")
    assert [str(bar.metre) for bar in piece.bars] == ["4/4", "2/4", "6/8", "6/8"]
    assert onsets(piece) == [0, 4, 6, 9]


@pytest.mark.parametrize(
    "body",
    ["V:1\nc4 | d4 |\nV:2\nC4 | D4 |", "[V:S] c4 |\n[V:B] C4 |\n[V:S] d4 |\n[V:B] D4 |"],
)
def test_abc_voices_sound_together(body):
    heard = [(n.onset, n.pitch, n.staff) for n in abc(body).notes]
    assert heard == [(0, 60, 1), (0, 72, 0), (4, 62, 1), (4, 74, 0)]


@pytest.mark.parametrize(
    ("key", "body", "pitches"),
    [
        ("D", "F =F F c | F ^G2 ^A- | A A", [66, 65, 65, 73, 66, 68, 70, 69]),
        ("E dorian", "F c G", [66, 73, 67]),
        ("Gm clef=bass", "B, e' F", [58, 87, 65]),
        ("D Phr ^f", "E F", [63, 66]),
        ("C clef=treble-8", "c [K:Bb] B", [60, 58]),
    ],
)
def test_abc_pitch(key, body, pitches):
    assert [n.pitch for n in abc(body, f"L:1/4\nK:{key}").notes] == pitches


def test_abc_tunes_that_share_a_number_are_all_read():
    pieces = parse_abc("L:1/2\n\nX:1\nK:C\nCD|\n\nX:1\nQ:3/8=60\nK:C\nEF|\n", "a")
    assert [(p.notes[1][:3], p.tempo) for p in pieces] == [((2, 2, 62), None), ((2, 2, 65), 90)]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("4 C | D", "line 6.*'4'"),
        ("m: W = CDE\nW F|", "macros"),
        ("M:waltz\nC", "not a time signature"),
        ("C0", "no length"),
        ("C D E F | then slowly", "words among its notes"),
        ("C99999999999", "too long"),
        ("Z99999999", "bars"),
        ("V:1\nC4 | D4 |\nV:2\nC5 | D4 |", "voices disagree"),
    ],
)
def test_abc_that_cannot_be_read_is_refused_by_cause(body, cause):
    with pytest.raises(InputError, match=cause):
        abc(body)


@pytest.mark.parametrize(
    "text",
    [
        "X:1\nK:C\nCDEF|GABc|\n\nOr play it with |GABG| at the end.",
        "X:1\nK:C\nCDEF|GABc|\n\nA faded cafe | a bad egg\n|GABG|",
        "X:1\nK:C\nCDEF|GABc|]\n\n|GABG|",
        "X:1\nK:C\nCDEF|GABc|\n\nK: is the key, and M: the metre",
        "X:1\nK:C\nCDEF|\n%%begintext\nAdd a fade\n\n|GABG|\n%%endtext\nGABc|",
        "X:1\nK:C\nCDEF|\nPlay the next bar slowly\n  % a remark is no blank line\nGA\nBc|",
        "Tunes | collected 1998\nM: is for metre\n\nX:1\nH:A reel\nfrom | Clare\nK:C\nCDEF|GABc|",
    ],
)
def test_prose_in_an_abc_file_is_no_music(text):
    [piece] = parse_abc(text, "a")
    assert [n.pitch for n in piece.notes] == [60, 62, 64, 65, 67, 69, 71, 72]


def test_a_bad_tune_costs_only_itself():
    skipped = []
    tunes = "X:1\nK:C\nC|\n\nX:7\nT:Lame\nK:C\nD0|\n\nX:8\nK:C\nE|"
    assert [p.name for p in parse_abc(tunes, "a", skipped)] == ["a#1", "a#3"]
    assert list(map(str, skipped)) == [
        "a#2: the tune X:7 Lame is left out: cannot read line 8 as ABC: a note of no length"
    ]


@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        ("cdef|ga:|:bc'|c4|", "C4|G2 G2|C4|"),
        ("cdef|gabc'|c4|", "C4 G2 G2|C4|"),
        ("cdef g|abc'|c4|", "C4|G2 G2|C4|"),
    ],
)
def test_abc_voices_stay_together_where_their_bar_lines_differ(upper, lower):
    piece = abc(f"V:1\n{upper}\nV:2\n{lower}")
    assert [n.onset for n in piece.notes if n.staff == 0] == list(range(9))
    assert [n.onset for n in piece.notes if n.staff == 1] == [0, 4, 6, 8]
    assert [bar.start for bar in piece.bars] == [0, 4, 8]


def test_abc_fermatas_and_chord_symbols():
    piece = abc('U:W=!fermata!\n"F#m7/A"C "4"WD "^Fine"E "Bb"F !fermata!| G4 |')
    assert [n.onset for n in piece.notes if "fermata" in n.marks] == [1, 3]
    assert piece.directions == ((0, "chord", "F#m7/A"), (3, "chord", "Bb"))


def heard(piece):
    return [(n.onset, n.length, n.pitch) for n in piece.notes]


def test_a_kern_bar_line_takes_no_time_but_a_short_spine_is_caught_up():
    opening = ("**kern | **kern", "*M2/4 | *M2/4", "2C | 4c", "=- | =-")
    assert onsets(kern(*opening, ". | 4d", "= | =", "2D | 2e")) == [0, 0, 1, 2, 2]
    assert onsets(kern(*opening, "2D | 2e")) == [0, 0, 2, 2]


@pytest.mark.parametrize(
    ("written", "metre"),
    [("3/8+2/4", "7/8"), ("3+2/8", "5/8"), ("2/0", "4/1"), ("3/3%2", "4/2"), ("6/64", "3/32")],
)
def test_kern_metres(written, metre):
    assert str(kern("**kern", f"*M{written}", "64c").bars[0].metre) == metre


def test_a_kern_ossia_is_not_played():
    rows = ("**kern", "*^", "*S/sic | *S/ossia", "2c | 2e", "*v | *v", "2d")
    assert heard(kern(*rows)) == [(0, 2, 60), (2, 2, 62)]


def staff_type(kind, number):
    return f'<staff-details number="{number}"><staff-type>{kind}</staff-type></staff-details>'


@pytest.mark.parametrize(
    ("attributes", "lower", "pitches"),
    [
        (staff_type("alternate", 2), "C", [60]),
        ('<clef number="2"><sign>TAB</sign></clef>', "C", [60]),
        ('<clef number="2"><sign>TAB</sign></clef>', "E", [60, 64]),
        (staff_type("ossia", 1), "E", [64]),
        (staff_type("regular", 2), "C", [60, 60]),
        ('<transpose number="2"><chromatic>-12</chromatic></transpose>', "E", [52, 60]),
    ],
)
def test_what_is_said_of_one_staff_holds_for_it_alone(attributes, lower, pitches):
    bar = FULL + move("backup", 12) + note(lower, 12, after="<staff>2</staff>")
    [piece] = musicxml(bar, attributes=f"<staves>2</staves>{attributes}")
    assert [n.pitch for n in piece.notes] == pitches


@pytest.mark.parametrize(
    ("curves", "lengths"),
    [
        (("start", "continue", "stop"), [9]),
        (("start continue", "continue stop", ""), [6, 3]),
        (("start", "stop start", "stop"), [9]),
        (("start", "start stop", "stop"), [9]),
        (("start stop", "let-ring", ""), [3, 3, 3]),
    ],
)
def test_ties_that_are_only_drawn(curves, lengths):
    tied = ("".join(f'<tied type="{kind}"/>' for kind in one.split()) for one in curves)
    [piece] = musicxml(*(note("C", 12, after=f"<notations>{one}</notations>") for one in tied))
    assert [n.length for n in piece.notes] == lengths


def test_a_signature_after_a_bars_notes_holds_from_the_next():
    change = "<key><fifths>2</fifths></key><time><beats>1</beats><beat-type>4</beat-type></time>"
    [piece] = musicxml(f"{FULL}<attributes>{change}</attributes>", note())
    assert [(str(bar.metre), bar.sharps) for bar in piece.bars] == [("3/4", None), ("1/4", 2)]


def test_a_timewise_score():
    bar = f'<measure><part id="a">{note("E")}</part><part id="b">{note()}</part></measure>'
    [piece] = parse_musicxml(f"<score-timewise>{bar * 2}</score-timewise>".encode(), "a")
    assert [(n.onset, n.pitch, n.staff) for n in piece.notes[1:3]] == [(0, 64, 0), (4, 60, 1)]
