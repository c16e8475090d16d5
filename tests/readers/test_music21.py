"""music21 reads what we do not, and our fast readers agree with it on a sample of its corpus."""

import subprocess
import sys
import zipfile
import zlib
from fractions import Fraction as F
from pathlib import Path

import music21
import pytest
from music21 import chord, converter, instrument, meter, note, stream, tie

from rhythmtx.core.errors import InputError
from rhythmtx.files import limits
from rhythmtx.files.text import decode_text
from rhythmtx.readers import score_music21
from rhythmtx.readers.abc_book import split_tunes
from rhythmtx.readers.score_abc import parse_abc, plain_abc
from rhythmtx.readers.score_kern import parse_kern
from rhythmtx.readers.score_music21 import parse_with_music21
from rhythmtx.readers.score_musicxml import parse_musicxml
from rhythmtx.readers.score_streams import stream_to_pieces
from rhythmtx.readers.scores import read_score

PACKAGE = Path(music21.__file__).parent
CORPUS = PACKAGE / "corpus"


def heard(pieces):
    return sorted(n[:3] for piece in pieces for n in piece.notes)


def tune(name):
    book, _, number = name.partition("#")
    return split_tunes(decode_text((CORPUS / book).read_bytes(), book))[int(number) - 1]


def both_readings(name):
    """Ours, with no falling back, and music21's."""
    if "#" in name:
        text = "\n".join(line for _, line in tune(name).lines)
        theirs = parse_with_music21(plain_abc(tune(name)).encode(), ".abc", name)
        return heard(parse_abc(text, name)), heard(theirs)
    path = CORPUS / name
    content = path.read_bytes()
    if path.suffix == ".krn":
        ours = parse_kern(decode_text(content, name), name)
    else:
        ours = parse_musicxml(content, name)
    return heard(ours), heard(parse_with_music21(content, path.suffix, name))


def every(step, pattern):
    return [path.relative_to(CORPUS).as_posix() for path in sorted(CORPUS.glob(pattern))[::step]]


SAMPLE = [
    *every(120, "bach/*.mxl"),
    *every(36, "trecento/*.xml"),
    *("schumann_robert/dichterliebe_no2.xml", "schoenberg/opus19/movement6.mxl"),
    *("leadSheet/fosterBrownHair.mxl", "monteverdi/madrigal.4.9.mxl"),
    *every(450, "palestrina/*.krn"),
    *("bach/bwv366.krn", "chopin/mazurka06-2.krn"),
    *(f"{book}#1" for book in every(110, "ryansMammoth/*.abc")),
    *(f"{book}#2" for book in every(11, "essenFolksong/*.abc") + every(13, "oneills1850/*.abc")),
    *(
        "airdsAirs/book3.abc#21",
        "airdsAirs/book4.abc#31",
        "oneills1850/0001-0050.abc#15",
        "miscFolk/americanfifeopus.abc#2",
    ),
]


@pytest.mark.parametrize("name", SAMPLE)
def test_our_readers_agree_with_music21(name):
    ours, theirs = both_readings(name)
    assert ours == theirs


def pitches(notes):
    return sorted(pitch for _, _, pitch in notes)


def test_music21_pads_a_pickup_at_its_end_and_we_at_its_start():
    ours, theirs = both_readings("mozart/k155/movement3.mxl")
    assert [n for n in ours if n[0] >= 2] == [n for n in theirs if n[0] >= 2]
    assert (ours[0][0], theirs[0][0]) == (F(3, 2), F(1, 2))


def test_music21_stretches_a_bar_whose_second_voice_is_placed_by_forward():
    ours, theirs = both_readings("haydn/opus1no1/movement5.mxl")
    assert [n for n in ours if n[0] < 30] == [n for n in theirs if n[0] < 30]
    assert pitches(ours) == pitches(theirs)
    assert (min(set(ours) - set(theirs))[0], min(set(theirs) - set(ours))[0]) == (32, F(791, 24))


def test_music21_takes_an_abc_bass_clef_to_transpose():
    ours, theirs = both_readings("josquin/milleRegrets.abc#4")
    assert [(at, length, pitch - 24) for at, length, pitch in ours] == theirs


def test_music21_halves_a_length_once_for_two_slashes():
    ours, theirs = both_readings("airdsAirs/book5.abc#11")
    assert pitches(ours) == pitches(theirs)
    assert (min(set(ours) - set(theirs))[1], min(set(theirs) - set(ours))[1]) == (F(3, 8), F(3, 4))


def test_music21_ignores_a_change_of_key_within_a_line():
    ours, theirs = both_readings("oneills1850/0051-0100.abc#17")
    assert [n[:2] for n in ours] == [n[:2] for n in theirs]
    assert (pitches(set(ours) - set(theirs)), pitches(set(theirs) - set(ours))) == (
        [65] * 2,
        [66] * 2,
    )


def test_a_stream_keeps_the_times_that_music21_gives_it():
    score = converter.parse(CORPUS / "bach/bwv66.6.mxl", forceSource=True, storePickle=False)
    notes = score.stripTies().flatten().notes
    assert heard(stream_to_pieces(score, "")) == sorted(
        (n.offset + 3, n.quarterLength, n.pitch.midi) for n in notes
    )


def test_a_stream_without_measures():
    part = stream.Part([instrument.Clarinet(), meter.TimeSignature("6/8")])
    part.atSoundingPitch = False
    part.append([note.Note("D5", quarterLength=2), note.Note("E5").getGrace()])
    part.append([chord.Chord("D4 F#4", quarterLength=2), note.Note("D4")])
    part[-2].notes[0].tie, part[-1].tie = tie.Tie("start"), tie.Tie("stop")
    [piece] = stream_to_pieces(part, "")
    assert heard([piece]) == [(0, 2, 72), (2, 2, 64), (2, 3, 60)]
    assert [(bar.start, str(bar.metre)) for bar in piece.bars] == [(0, "6/8"), (3, "6/8")]
    assert (piece.left_out, part.notes[0].pitch.midi) == ({"grace notes": 1}, 74)


@pytest.mark.parametrize(
    ("name", "opening"),
    [
        ("mei/test/notes_in_utf16.mei", (0, 1, 43)),
        ("musedata/testPrimitive/test01/01.md", (2, F(1, 2), 69)),
        ("capella/Nu_rue_mit_sorgen.capx", (F(3, 2), F(1, 2), 60)),
        ("noteworthy/cuthbert_test1.nwc", (0, 1, 55)),
        ("noteworthy/verySimple.nwctxt", (0, 4, 52)),
    ],
)
def test_music21s_formats_are_read_within_the_limits(name, opening, monkeypatch):
    assert heard(read_score(PACKAGE / name))[0] == opening
    monkeypatch.setattr(limits, "MAX_NOTES", 0)
    monkeypatch.setattr(converter, "parse", None)
    with pytest.raises(InputError, match="too many notes"):
        read_score(PACKAGE / name)


def test_mei_may_end_in_xml_and_musedata_may_be_zipped(tmp_path):
    (tmp_path / "a.xml").write_bytes((PACKAGE / "mei/test/notes_in_utf8.mei").read_bytes())
    assert len(heard(read_score(tmp_path / "a.xml"))) == 102
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for part in ("01.md", "05.md"):
            archive.write(PACKAGE / "musedata/testPrimitive/test01" / part, part)
    assert {n.staff for n in read_score(tmp_path / "a.zip")[0].notes} == {0, 1}


def test_a_file_that_unpacks_too_large_never_reaches_music21(tmp_path, monkeypatch):
    monkeypatch.setattr(score_music21, "MAX_FILE_BYTES", 1000)
    (tmp_path / "a.nwc").write_bytes(b"[NWZ]\0" + zlib.compress(bytes(2000)))
    with pytest.raises(InputError, match="unpacks to more"):
        read_score(tmp_path / "a.nwc")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.abc", "X:1\nM:2/4\nL:1/4\nK:C\n^C + C | HE2 |"),
        ("a.krn", "**kern\n*M2/4\nc#\nc#\n=\n2e\n*-\n"),
    ],
)
def test_syntax_that_we_do_not_know_goes_to_music21_which_keeps_no_pickle(
    tmp_path, monkeypatch, name, text
):
    monkeypatch.setattr(music21.freezeThaw, "StreamFreezer", None)
    monkeypatch.setattr(music21.freezeThaw, "StreamThawer", None)
    (tmp_path / name).write_text(text)
    [piece] = read_score(tmp_path / name)
    assert heard([piece]) == [(0, 1, 61), (1, 1, 61), (2, 2, 64)]
    assert "music21 has read it instead" in piece.warnings[0]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a CPU timer")
def test_a_file_on_which_music21_never_ends_is_refused(monkeypatch):
    def endless(*_, **__):
        while True:
            pass

    monkeypatch.setattr(converter, "parse", endless)
    monkeypatch.setattr(score_music21, "_LEAST_SECONDS", 0.01)
    with pytest.raises(InputError, match="comes to no end"):
        parse_with_music21(b"c4", ".tntxt", "a")


def test_music21_is_not_imported_for_what_we_can_read():
    code = (
        "import sys, pathlib; from rhythmtx.readers.scores import read_score; "
        "read_score(pathlib.Path(sys.argv[1])); sys.exit('music21' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, CORPUS / "bach/bwv66.6.mxl"], check=True)
