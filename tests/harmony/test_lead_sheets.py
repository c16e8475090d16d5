import json
import xml.etree.ElementTree as ET

import pytest
from little_songs import CHORDS, TUNE, VOICINGS, Part, figured, notes, seconds, struck, write_song

from rhythmtx.core.harmony import ChordChange, parse_symbol
from rhythmtx.writers.musicxml_harmony import harmony

SONG = notes(TUNE) + notes(VOICINGS)


@pytest.fixture
def written(cli, tmp_path):
    """`written(parts, flags, edits)` gives the MusicXML's root, the JSON and what was said."""

    def run(parts, flags="--lead-sheet", edits=None, **texts):
        take = write_song(tmp_path / "song.mid", *parts, **texts)
        if edits:
            take.with_suffix(".edits.toml").write_text(f"version = 1\n{edits}")
        formats = ("-f", "musicxml", "-f", "json", "-f", "lab", "--force", "--click")
        done = cli("transcribe", take, "-o", f"{tmp_path}/out/", *formats, *flags.split())
        assert done.exit_code == 0, done.output
        document = json.loads((tmp_path / "out/song.json").read_text())
        return ET.parse(tmp_path / "out/song.musicxml").getroot(), document, done.output

    return run


def symbols(document):
    return [chord["symbol"] for chord in document["chords"]]


def rhythm(measure):
    """A word for each note: its value, with / for a slash, r for a rest and ~ for a tie."""
    return " ".join(
        "/" * (note.findtext("notehead") == "slash")
        + "r" * (note.find("rest") is not None)
        + note.findtext("type", "bar")
        + "." * len(note.findall("dot"))
        + "~" * (note.find("tie[@type='start']") is not None)
        for note in measure.iter("note")
    )


def test_a_lead_sheet_has_the_tune_its_words_and_its_chords_on_one_staff(written):
    words = [(start, f"w{at} ") for at, (start, _, _) in enumerate(notes(TUNE))]
    root, document, _ = written([SONG], lyrics=words)
    assert [(n["onset"], n["length"], n["pitch"]) for n in document["notes"]] == notes(TUNE)
    assert [n["cause"] for n in document["dropped"]] == ["accompaniment"] * len(notes(VOICINGS))
    assert [text.text for text in root.iterfind(".//lyric/text")] == [w.strip() for _, w in words]
    assert symbols(document) == CHORDS
    assert len(root.findall(".//harmony")) == len(CHORDS)
    assert not [*root.iter("staves"), *root.iter("backup"), *root.iter("chord")]


def test_the_lab_file_covers_the_take_in_its_own_seconds(written, tmp_path):
    mir_eval = pytest.importorskip("mir_eval")
    written([SONG], "--chords")
    spans, labels = mir_eval.io.load_labeled_intervals(str(tmp_path / "out/song.lab"))
    assert labels == ["N", "C:maj", "A:min", "F:maj", "G:maj", "C:maj", "F:maj", "G:maj", "C:maj"]
    edges = [0, *map(seconds, range(0, 33, 4))]
    assert spans[:, 0].tolist() == pytest.approx(edges[:-1], abs=0.02)
    assert spans[:, 1].tolist() == pytest.approx(edges[1:], abs=0.02)


def test_symbols_move_with_the_music_and_with_the_instrument(written):
    band = [Part(notes(TUNE), 73), Part(notes(VOICINGS, up=12)), Part(notes(VOICINGS)[::3], 33)]
    root, document, said = written(band, "--lead-sheet --transpose 3 --instrument clarinet")
    assert symbols(document)[:4] == ["Eb", "Cm", "Ab", "Bb"]
    assert [step.text for step in root.iter("root-step")][:4] == ["F", "D", "B", "C"]
    assert "range" not in said  # the bass is not the clarinet's to play


def test_a_sheet_is_at_concert_pitch_unless_it_is_for_an_instrument_which_it_then_names(written):
    band = [Part(notes(TUNE), 65), notes(VOICINGS)]
    root = written(band)[0]
    assert (root.findtext(".//root-step"), root.find(".//transpose")) == ("C", None)
    root = written(band, "--lead-sheet --instrument sax")[0]
    assert root.findtext(".//root-step") == "A"
    assert "Alto Sax" in root.findtext("movement-title")


def test_slashes_show_the_rhythm_of_strums_and_else_the_beats(written):
    intro = struck("C3+E3+G3 G2+B2+D3", (1, 0.5, 1, 0.5, 1))
    ending = figured("F2+A2+C3 C3+E3+G3", (0, 2, 1, 2), start=40)
    band = [Part(notes(TUNE, start=8), 73), intro + notes(VOICINGS, start=8) + ending]
    bars = list(map(rhythm, written(band, "--lead-sheet --no-repeats")[0].iter("measure")))
    assert bars[:2] == ["/quarter /eighth /eighth~ /eighth /eighth /quarter"] * 2
    assert not any("/" in bar for bar in bars[2:10])
    assert bars[10:] == ["/quarter /quarter /quarter /quarter"] * 2


def test_a_pushed_strum_is_tied_over_the_bar_line_and_a_stab_is_followed_by_rests(written):
    chord = "C3+E3+G3+C4"
    strums = notes(f"{chord}:2 {chord}:1.5 {chord}:2.5 {chord}:.5 r:1.5 " * 2)
    bars = list(map(rhythm, written([strums], "--lead-sheet --no-repeats")[0].iter("measure")))
    assert bars[:2] == ["/half /quarter. /eighth~", "/half /quarter rquarter"]


def test_a_verse_that_returns_is_folded_unless_repeats_are_off(written):
    twice = notes(f"{TUNE} {TUNE}") + notes(f"{VOICINGS} {VOICINGS}")
    assert len(written([twice])[0].findall(".//measure")) < 11
    assert len(written([twice], "--lead-sheet --no-repeats")[0].findall(".//measure")) == 16


def chord_edit(quarters, symbol):
    return f'[[chord]]\nstart = {seconds(quarters)}\nsymbol = "{symbol}"\n'


def test_corrected_chords_replace_add_and_remove_and_change_nothing_else(written):
    edits = chord_edit(4, "A7#9") + chord_edit(14, "Db9") + chord_edit(20, "C")
    _, document, _ = written([SONG], "--chords", edits)
    assert symbols(document) == ["C", "A7#9", "F", "G", "Db9", "C", "G", "C"]
    assert [chord["onset"] for chord in document["chords"]] == [0, 4, 8, 12, 14, 16, 24, 28]


def test_a_line_alone_takes_the_chords_that_are_typed(written):
    _, document, said = written([notes(TUNE)], edits=chord_edit(0, "C") + chord_edit(4, "Am"))
    assert (symbols(document), "one line alone" in said) == (["C", "Am"], False)


def test_a_note_is_moved_into_the_melody_or_out_of_it(written):
    edits = (
        f'[[note]]\nstart = {seconds(0)}\npitch = "G3"\nmelody = true\n'
        f'[[note]]\nstart = {seconds(1)}\npitch = "G5"\nmelody = false\n'
    )
    pitches = [note["pitch"] for note in written([SONG], edits=edits)[1]["notes"]]
    assert pitches == [55, *(pitch for _, _, pitch in notes(TUNE)[2:])]


@pytest.mark.parametrize("flag", ["--chords", "--lead-sheet"])
@pytest.mark.parametrize(
    "part",
    [Part(notes("C4")), Part(notes("C4+E4+G4:.25")), Part(notes("C2 D2 C2", length=1), drums=True)],
    ids=["a note", "a chord", "drums"],
)
def test_the_least_of_takes_gets_a_page_and_a_symbol_or_a_reason(written, part, flag):
    _, document, _ = written([part], flag)
    assert len(document["notes"]) + len(document["dropped"]) == len(part.notes)
    assert symbols(document) == ["C"] or "no chord" in " ".join(document["warnings"])


@pytest.mark.parametrize(
    "typed", ["Bb", "F#m7b5", "C6/9", "D7b9", "E7#5", "Am/G", "Cadd9", "Ebdim7", "A13"]
)
def test_music21_reads_a_symbol_as_the_same_notes(typed):
    from music21.musicxml.xmlToM21 import MeasureParser

    symbol = parse_symbol(typed)
    read = MeasureParser().xmlToChordSymbol(ET.fromstring(harmony(ChordChange(0, symbol), (0, 0))))
    assert set(read.pitchClasses) == {7 * place % 12 for place in symbol.places}


def test_an_added_seventh_counts_from_a_dominants_as_musicxml_says():
    element = ET.fromstring(harmony(ChordChange(0, parse_symbol("G7sus4")), (0, 0)))
    assert (element.findtext("kind"), element.find("kind").get("text")) == (
        "suspended-fourth",
        "7sus4",
    )
    assert [each.text for each in element.find("degree")] == ["7", "0", "add"]
