"""Reading scores for training."""

import zipfile
from fractions import Fraction as F

import mido
import pytest

from rhythmtx.core.errors import InputError
from rhythmtx.readers import score_xml
from rhythmtx.readers.scores import SCORE_SUFFIXES, read_score


def note(step, duration, extra="", staff=1):
    length = f"<duration>{duration}</duration>" if duration else ""
    before, after = (extra, "") if extra in ("<chord/>", "<grace/>") else ("", extra)
    pitch = f"<pitch><step>{step}</step><octave>{6 - 2 * staff}</octave></pitch>"
    return f"<note>{before}{pitch}{length}{after}<staff>{staff}</staff></note>"


def time(beats):
    return f"<time><beats>{beats}</beats><beat-type>4</beat-type></time>"


BARS = [
    f"<attributes><divisions>6</divisions>{time(3)}<staves>2</staves></attributes>{note('G', 6)}",
    note("D", 0, "<grace/>")
    + note("C", 6)
    + note("E", 6, "<chord/>")
    + note("D", 2) * 3
    + note("F", 6, '<tie type="start"/>')
    + f"<backup><duration>18</duration></backup>{note('C', 18, staff=2)}",
    f"<attributes>{time(2)}</attributes>" + note("F", 6, '<tie type="stop"/>') + note("A", 6),
]
XML = (
    '<score-partwise><part-list><score-part id="P"><part-name/></score-part></part-list>'
    + '<part id="P">'
    + "".join(f'<measure number="{n}">{bar}</measure>' for n, bar in enumerate(BARS))
    + "</part></score-partwise>"
)


def read(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return read_score(tmp_path / name)


def zipped(path, text):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("META-INF/container.xml", "<container><rootfile path='it's.xml'/>")
        archive.writestr("it's.xml", text)
    return path


def test_pickup_chord_triplet_tie_grace_note_and_metre_change(tmp_path):
    [piece] = read(tmp_path, "a.musicxml", XML)
    assert [n[:4] for n in piece.notes] == [
        (2, 1, 67, 0),
        (3, 3, 36, 1),
        (3, 1, 60, 0),
        (3, 1, 64, 0),
        *((4 + F(n, 3), F(1, 3), 62, 0) for n in range(3)),
        (5, 2, 65, 0),
        (7, 1, 69, 0),
    ]
    assert [(b.start, str(b.metre)) for b in piece.bars] == [(0, "3/4"), (3, "3/4"), (6, "2/4")]
    assert piece.left_out == {"grace notes": 1}


@pytest.mark.parametrize(
    ("declared", "used"), [("UTF-8", "utf-16"), ("UTF-8", "cp1252"), ("Shift_JIS", "shift_jis")]
)
def test_musicxml_opens_in_the_encoding_that_it_was_saved_in(tmp_path, declared, used):
    name = "さくら" if used == "shift_jis" else "Flûte"
    body = XML.replace("<part-name/>", f"<part-name>{name}</part-name>")
    (tmp_path / "b.xml").write_text(f'\n<?xml version="1.0" encoding="{declared}"?>{body}', used)
    assert read_score(tmp_path / "b.xml")[0].notes == read(tmp_path, "a.xml", XML)[0].notes


def test_mxl_opens_whatever_its_container_says(tmp_path):
    [piece] = read_score(zipped(tmp_path / "a.MXL", XML))
    assert piece.notes == read(tmp_path, "a.xml", XML)[0].notes


ABC = "X:1\nT:One\nM:3/4\nL:1/4\nK:C\nG | c2 d/2e/2 | f3- | f e2 |]\n"
KERN = "**kern\n*M3/4\n4g\n=1\n2cc\n8dd\n8ee\n=2\n[2.ff\n=3\n4ff]\n2ee\n==\n*-\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(("name", "text"), [("a.abc", ABC), ("a.krn", KERN)])
def test_text_notations(tmp_path, name, text, ending):
    [piece] = read(tmp_path, name, "\ufeff" + text.replace("\n", ending))
    assert [n.onset for n in piece.notes] == [2, 3, 5, 5.5, 6, 10]


def test_an_abc_file_may_hold_many_tunes(tmp_path):
    assert len(read(tmp_path, "a.abc", ABC + "\n" + ABC.replace("X:1", "X:2"))) == 2


def write_midi(path, *tracks):
    file = mido.MidiFile(ticks_per_beat=480)
    file.add_track().append(mido.MetaMessage("time_signature", numerator=3, denominator=4))
    for gaps in tracks:
        track = file.add_track()
        for gap in gaps:
            track.append(mido.Message("note_on", note=60, time=gap - 100))
            track.append(mido.Message("note_off", note=60, time=100))
    file.save(path)
    return path


def test_midi_keeps_quantized_tracks_and_leaves_out_played_ones(tmp_path):
    [piece] = read_score(write_midi(tmp_path / "a.mid", [1060, 480, 160, 320], [1085, 470, 490]))
    assert [n.onset for n in piece.notes] == [2, 3, F(10, 3), 4]
    assert piece.left_out == {"notes of unquantized instruments": 3}
    with pytest.raises(InputError, match="not quantized"):
        read_score(write_midi(tmp_path / "b.mid", [1085, 470, 490]))


def test_a_pop909_beat_file_gives_the_bars(tmp_path):
    rows = (f"{0.25 + 0.5 * beat} 0 {int(beat % 4 == 1)}\n" for beat in range(10))
    (tmp_path / "beat_midi.txt").write_text("".join(rows))
    [piece] = read_score(write_midi(tmp_path / "a.mid", [340, 480, 720]))
    assert [n.onset for n in piece.notes] == [3, 4, 5.5]
    assert str(piece.bars[0].metre) == "4/4"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.xml", "", "empty"),
        ("a.xml", XML[:200], "not well-formed"),
        ("a.xml", "<html/>", "not a partwise"),
        ("a.xml", '<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a>&e;</a>', "entities"),
        ("a.mxl", "PK broken", "damaged"),
        ("a.abc", "just words", "no notes|cannot read"),
        ("a.krn", "just words", "no notes|cannot read"),
        ("a.mei", '<!DOCTYPE a [<!ENTITY e "e">]><mei>&e;</mei>', "entities"),
        ("a.mei", "<html/>", "music21 cannot read it as MEI"),
        ("a.capx", "PK broken", "damaged"),
        ("a.nwc", "[NWZ]\0broken", "damaged"),
        ("a.md", "# Notes on the scores", "no MuseData"),
        ("a.nwctxt", "just words", "no notes|cannot read"),
        ("a.abc", "X:1\nK:C\n4 C99999999999|", "too long"),
        ("a.xml", XML.replace("<duration>6<", "<duration>1e99<"), "too long"),
        ("a.pdf", "%PDF", "not a score file"),
    ],
)
def test_bad_scores_are_refused_by_cause(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, name, text)


def test_an_mxl_that_unpacks_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(score_xml, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more"):
        read_score(zipped(tmp_path / "a.mxl", XML))


def test_the_conformance_suite_is_read_or_refused_by_cause(shared):
    causes = []
    paths = [p for p in (shared / "formats/musicxml").iterdir() if p.suffix in SCORE_SUFFIXES]
    for path in paths:
        try:
            read_score(path)
        except InputError as error:
            causes.append(error.cause)
    assert len(paths) > 140
    assert len([cause for cause in causes if cause != "has no notes"]) <= 2
