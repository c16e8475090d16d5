"""PDF, and how other programs take repeats, parts, brackets and credits."""

import io
import re
import shutil
import xml.etree.ElementTree as ET
from dataclasses import replace
from fractions import Fraction

import pytest
from arranged import arranged, form, phrase, schema, through_musescore, xml
from lxml import etree
from pages import QUARTER, Key

from rhythmtx.api import Transcription
from rhythmtx.arranging import part_scores
from rhythmtx.core.performance import Instrument, Sung, Text
from rhythmtx.writers.engraving import Engraver, svg_bytes
from rhythmtx.writers.musicxml import musicxml_bytes
from rhythmtx.writers.musicxml_form import line_starts
from rhythmtx.writers.pdf import pdf_bytes

MARKUP = '#read("x") *a* </b> & $1'
STRAIN = "G4  C5:2 D5  E5:2 F5  E5 D5 B4 "
TRIO = "E5  A5:2 G5  F5:2 E5  D5 E5 F5  G5:2 "


@pytest.fixture(scope="module")
def band():
    """With a pickup, endings, a divided bar, bar repeats and a late entry."""
    tune = phrase(STRAIN + "D5:2 " + STRAIN + "C5:3 E5:2 " + TRIO * 3, start=2)
    horn = phrase("C4 E4:3 G4:3 F4:3 E4:2 " * 3, start=29, part=1)
    hits = [(0, 36), (0, 42), (1, 42), (2, 42)]
    drums = [Key(3 * bar + at, 0.1, drum, part=2) for bar in range(1, 9) for at, drum in hits]
    fields = {
        "instruments": (
            Instrument("Flute", 73),
            Instrument("Horn", 60, transposition=(-4, -7)),
            Instrument(drums=True),
        ),
        "copyright": f"© {MARKUP}",
        "markers": (Text(1 + QUARTER * 30, "Trio"),),
    }
    keys = tune + horn + [key for key in drums if key.position < 26]
    result = arranged(keys, "3/4", fields=fields, repeats=True, title="Air", composer=MARKUP)
    assert re.search(r"\[1 .* :\| \[2 .* \|: .* :\|x3", form(xml(result.page)))
    assert result.page.parts[2].bar_repeats
    return result


def pdf(score, paper="a4"):
    pytest.importorskip("verovio"), pytest.importorskip("typst")
    return pytest.importorskip("pypdf").PdfReader(io.BytesIO(pdf_bytes(score, paper)))


def test_the_score_and_its_parts_follow_the_schema(band, shared):
    for score in (band.page, replace(band.page, bars_a_line=4), *part_scores(band).values()):
        schema(shared).assertValid(etree.fromstring(musicxml_bytes(score, mark_doubtful=True)))


@pytest.mark.filterwarnings("error")
def test_music21_plays_the_repeats_out_to_the_same_notes(band):
    stream = Transcription._of(band).to_music21()
    assert (stream.metadata.composer, len(stream.parts)) == (MARKUP, 3)
    notes = stream.parts[0].expandRepeats().flatten().notes
    played = [note for note in band.score.notes if note.part == 0]
    assert [(Fraction(note.offset), note.pitch.midi) for note in notes] == [
        (band.score.quarters(note.start - played[0].start), note.pitch) for note in played
    ]


@pytest.mark.skipif(not shutil.which("mscore3"), reason="needs MuseScore 3")
def test_musescore_keeps_the_signs_the_bracket_and_the_credits(band, tmp_path):
    (tmp_path / "in.musicxml").write_bytes(musicxml_bytes(band.page))
    run = through_musescore(tmp_path / "in.musicxml")
    assert not re.search("Error|not a valid|ticks changed", run.stderr)
    theirs, ours = ET.parse(tmp_path / "out.musicxml"), xml(band.page)
    for path in ("part[1]//repeat", "part[1]//ending", ".//pitch", ".//group-symbol", ".//rights"):
        assert len(theirs.findall(path)) == len(ours.findall(path)) > 0, path


def test_a_pdf_is_vector_music_with_its_fonts_and_users_words_as_text(band):
    (page,) = pdf(band.page).pages
    assert [round(float(side)) for side in page.mediabox[2:]] == [595, 842]
    assert not page.images
    text = page.extract_text()
    assert [
        words for words in ("Air", f"© {MARKUP}", "Trio", "Fl.", "\ueca5") if words not in text
    ] == []
    assert text.count(MARKUP) == 2
    assert "erovio" not in text
    for font in page["/Resources"]["/Font"].values():
        descriptor = font["/DescendantFonts"][0]["/FontDescriptor"]
        assert any(key.startswith("/FontFile") for key in descriptor)


def test_a_part_that_opens_with_a_long_rest_keeps_its_tempo_mark(band):
    horn = part_scores(band)["Horn"]
    text = pdf(horn).pages[0].extract_text()
    assert [words for words in ("Horn in F", "100", "Play 3 times") if words not in text] == []
    assert pdf_bytes(horn) == pdf_bytes(horn)


def test_a_tempo_mark_stands_clear_of_a_long_rests_count():
    pytest.importorskip("verovio")
    keys = phrase("C5 E5 G5 E5 " * 5) + phrase("C4:4", start=16, part=1)
    duet = arranged(keys, fields={"instruments": (Instrument("Flute", 73), Instrument("Horn", 60))})
    engraver = Engraver()
    engraver.load(musicxml_bytes(part_scores(duet)["Horn"]).decode())
    svg = engraver.page(0)
    count = re.search(r'class="multiRest">.*?translate\(\d+, (\d+)\)', svg)
    tempo = re.search(r'class="tempo"><text x="\d+" y="(\d+)"', svg)
    assert int(count[1]) - int(tempo[1]) > 450  # two and a half staff spaces


def test_a_lone_page_has_no_number():
    (page,) = pdf(arranged(phrase("C5 E5 G5 E5"), title="Study").page).pages
    assert not page.extract_text().strip().endswith("1")


def test_pages_are_numbered_and_of_the_paper_asked_for():
    pages = pdf(arranged(phrase("C5 E5 G5 E5 " * 90), title="Study").page, "letter").pages
    assert len(pages) == 2
    assert [round(float(side)) for side in pages[1].mediabox[2:]] == [612, 792]
    lines = pages[1].extract_text().splitlines()
    assert (lines[0], lines[-1].strip()[-1]) == ("Study", "2")


def test_greek_and_cyrillic_are_printed_and_a_letter_that_no_font_has_is_reported(caplog):
    def printed(*words):
        sung = tuple(Sung(1 + 2 * QUARTER * at, word) for at, word in enumerate(words))
        score = arranged(phrase("C5:2 D5:2"), fields={"sung": sung}).page
        return pdf(score).pages[0].extract_text()

    assert re.search("Κύριε.*Боже", printed("Κύριε", "Боже"), re.DOTALL)
    assert not caplog.text
    printed("la", "\U0003fff0")  # not a letter of any script
    assert "no font on this machine" in caplog.text


def test_bars_under_a_repeat_sign_have_room(band):
    pytest.importorskip("verovio")
    engraver = Engraver()
    engraver.load(musicxml_bytes(part_scores(band)["Drums"]).decode())
    bars = re.findall(r'class="staff"><path d="M(\d+) \d+ L(\d+)', engraver.page(0))
    assert 'class="mRpt"' in engraver.page(0)
    assert min(int(right) - int(left) for left, right in bars) > 1000


def test_the_svg_has_the_credits(band):
    pytest.importorskip("verovio")
    texts = set(ET.fromstring(svg_bytes(band.page)).itertext())
    assert {"Air", MARKUP, f"© {MARKUP}"} <= texts


def test_a_crowded_line_of_a_lead_sheet_is_halved():
    score = arranged(phrase("D5:4 " * 4 + "D5:1/4 E5:1/4 " * 32)).score
    assert line_starts(replace(score, bars_a_line=4)) == {4, 6}


def test_a_staff_of_bar_repeats_is_not_hidden_as_silent():
    pytest.importorskip("verovio")
    programs = (73, 68, 71, 56, 57, 40, 41, 42)
    keys = [key for part in range(1, 8) for key in phrase("C4 D4 E4 G4 " * 14, part=part)]
    keys += phrase(" ".join(f"{step}5:2 {step}4 C5 {step}5:4" for step in "CDEFGAB"))
    fields = {"instruments": tuple(Instrument(program=program) for program in programs)}
    svg = svg_bytes(arranged(keys, fields=fields, repeats=True).page)
    assert svg.count(b'class="mRpt"') >= 7 * 13


@pytest.mark.parametrize(
    ("start", "bars", "expected"), [(0, 12, [5, 9]), (0, 9, [5]), (3, 8, [5]), (0, 10, [5, 9])]
)
def test_a_lead_sheets_lines_have_four_bars_or_so(start, bars, expected):
    score = arranged(phrase("C5 " * bool(start) + "D5:4 " * bars, start=start)).score
    starts = line_starts(replace(score, bars_a_line=4))
    assert sorted(score.bars[at].number for at in starts) == expected
