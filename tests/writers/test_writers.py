"""MusicXML and .mxl out, and how notation programs read them."""

import base64
import io
import shutil
import xml.etree.ElementTree as ET
import zipfile
from dataclasses import replace
from fractions import Fraction

import mido
import music21
import numpy as np
import pytest
from arranged import schema, through_musescore
from lxml import etree
from pages import Key, line, page, pitch_of, quickly, read_back, score_of, take

from rhythmtx.core.performance import Instrument, Pedal, Sung, Text
from rhythmtx.core.settings import Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.notation import notate
from rhythmtx.writers.musicxml import musicxml_bytes, mxl_bytes


@pytest.fixture(scope="module")
def busy():
    """A score with one of everything."""
    keys = [
        *line("1 1/3 1/3 1/3 3/2 1/2 2 1", pitches=(72, 75, 78, 79), start=3),
        Key(4, 0.1, 77, early=0.08),
        Key(4, 2.9, 68),
        *(Key(4, 5.9, pitch, early=0.04 * at) for at, pitch in enumerate((55, 52, 48))),
        *(key._replace(part=1) for key in line("1 1 1 1", touch=0.3, start=4)),
        *(Key(4 + at, 0.1, pitch, part=2) for at, pitch in enumerate((36, 42, 38, 76))),
    ]
    band = (Instrument("<Piano> & \x01co"), Instrument(program=24), Instrument(drums=True))
    performance, rhythm = take(keys, {0: "4/4", 8: "6/8"}, swing=True, instruments=band)
    return notate(performance, rhythm, Settings(title="</work> ]]> \x1b Café"))


@pytest.fixture(scope="module")
def marked():
    """A piano piece with every kind of mark."""
    right = [
        *quickly([72, 71, 72], 0, 1),
        *quickly([76, 74, 73, 74], 1, 2),
        *quickly([79, 81] * 12, 3, 3),
        *line("1 " * 18, touch=1.05, pitches=(93, 95, 96, 98), start=6),
        *line("2 2 -12 4 " + "1 " * 24, pitches=(72, 74, 76), start=24),
    ]
    left = [*quickly([36, 48] * 16, 0, 4), *line("2 " * 12, pitches=(48, 43), start=4)]
    keys = [
        key._replace(velocity=120 if key.position == 50 else int(40 + 3 * min(key.position, 16)))
        for key in [*right, Key(8, 3.9, 88), *left]
    ]
    performance, rhythm = take(
        keys,
        pedals=(Pedal(0, 3.5, 5.85), Pedal(0, 6, 8.25)),
        sung=(Sung(1, "La"), Sung(1.6, "la")),
        markers=(Text(25, "A & <B>"),),
    )
    stretches = [1] * 47 + [4] + [1] * 12 + [*np.linspace(1.1, 1.8, 8)]
    clock = TempoMap(np.arange(69.0), 1 + 0.6 * np.cumsum([0, *stretches]))
    onsets, offsets = (
        clock.to_seconds(rhythm.tempo_map.to_quarters(times))
        for times in (performance.onsets, performance.offsets)
    )
    performance = replace(performance, onsets=onsets, offsets=offsets)
    score = score_of(performance, replace(rhythm, tempo_map=clock), Settings(key="C"))
    slurred = score.parts[0].voices[3][0].events  # lyrics rule out the slurs that it would have
    slurred[0].opens_slur = slurred[-1].closes_slur = True
    return score


@pytest.fixture(params=["busy", "marked"])
def score(request):
    return request.getfixturevalue(request.param)


MARKS = "trill-mark turn mordent tremolo dynamics wedge accent slur pedal fermata octave-shift"
MARKS += " multiple-rest lyric rehearsal"


def test_empty_elements_have_no_space(marked):
    written = musicxml_bytes(marked)
    assert all(f"<{tag}".encode() in written for tag in MARKS.split())
    assert b">rit.<" in written
    assert b" />" not in written


def test_musicxml_follows_the_schema(score, shared):
    schema(shared).assertValid(etree.fromstring(musicxml_bytes(score, mark_doubtful=True)))


@pytest.mark.filterwarnings("error")
def test_music21_reads_the_same_notes(score):
    parsed = music21.converter.parseData(musicxml_bytes(score), format="musicxml")
    theirs = [
        (Fraction(chord.offset), note.pitch.midi)
        for chord in parsed.flatten().getElementsByClass(["Note", "Chord"])
        for note in (chord.notes if chord.isChord else [chord])
        if note.tie is None or note.tie.type == "start"
    ]
    ours = [(start, pitch) for start, _, pitch in read_back(ET.fromstring(musicxml_bytes(score)))]
    assert sorted(theirs) == sorted(ours)


def test_verovio_plays_the_same_pitches(busy):
    toolkit = pytest.importorskip("verovio").toolkit()
    assert toolkit.loadData(musicxml_bytes(busy).decode())
    played = mido.MidiFile(file=io.BytesIO(base64.b64decode(toolkit.renderToMIDI())))
    struck = [m for m in played if m.type == "note_on" and m.velocity and m.channel != 9]
    assert sorted(m.note for m in struck) == sorted(n.pitch for n in busy.notes if n.part < 2)


def test_verovio_draws_every_mark_without_complaint(marked, capfd):
    verovio = pytest.importorskip("verovio")
    verovio.enableLog(verovio.LOG_WARNING)
    toolkit = verovio.toolkit()
    assert toolkit.loadData(musicxml_bytes(marked).decode())
    drawn = toolkit.renderToSVG()
    kinds = "trill turn mordent fTrem dynam hairpin slur pedal fermata octave multiRest syl reh"
    assert [kind for kind in kinds.split() if f'class="{kind}' not in drawn] == []
    assert capfd.readouterr().err == ""


@pytest.mark.skipif(not shutil.which("mscore3"), reason="needs MuseScore 3")
def test_musescore_opens_the_same_notes_without_complaint(score, tmp_path):
    (tmp_path / "in.mxl").write_bytes(mxl_bytes(score))
    run = through_musescore(tmp_path / "in.mxl")
    assert "Error" not in run.stderr
    assert "ticks changed" not in run.stderr
    assert score.swing or "not a valid" not in run.stderr  # its schema is older than <swing>

    def heads(root):
        return sorted(
            (bar.get("number"), pitch_of(note), note.findtext("type"))
            for bar in root.iter("measure")
            for note in bar.iterfind("note[pitch]")
        )

    assert heads(ET.parse(tmp_path / "out.musicxml")) == heads(ET.fromstring(musicxml_bytes(score)))


def test_users_text_stays_text(busy):
    root = ET.fromstring(musicxml_bytes(busy))
    assert root.findtext("work/work-title") == "</work> ]]> Café"
    assert root.findtext(".//part-name") == "<Piano> & co"


def test_marks_for_swing_and_for_a_compound_beat():
    swung = page(line("4"), swing=True)
    assert swung.findtext(".//words").strip() == "Swing"
    assert [each.text for each in swung.find(".//sound/swing")] == ["2", "1", "eighth"]
    root = page(line("3"), "6/8")
    assert root.find(".//words") is None
    assert root.find(".//metronome/beat-unit-dot") is not None
    assert root.findtext(".//per-minute") == "67"
    assert float(root.find(".//sound").get("tempo")) == 100


def test_a_clicks_new_tempo_is_marked():
    performance, rhythm = take(line("4 " * 6))
    rhythm = replace(rhythm, tempo_map=TempoMap(np.array([0, 12, 24.0]), np.array([0, 7.2, 19.2])))
    assert notate(performance, rhythm, Settings()).tempos == {0: 100, 3: 60}


def test_doubtful_notes_are_coloured_only_on_request():
    performance, rhythm = take(line("2 2"))
    score = notate(performance, replace(rhythm, confidence=np.array([1, 0.2])), Settings())
    notes = ET.fromstring(musicxml_bytes(score, mark_doubtful=True)).iter("note")
    assert ["color" in note.attrib for note in notes] == [False, True]
    assert b"color" not in musicxml_bytes(score)


def test_mxl_holds_the_same_score_and_no_date(busy):
    with zipfile.ZipFile(io.BytesIO(mxl_bytes(busy))) as archive:
        container = ET.fromstring(archive.read("META-INF/container.xml"))
        assert archive.read(container.find(".//rootfile").get("full-path")) == musicxml_bytes(busy)
        assert archive.namelist()[0] == "mimetype"
        assert {member.date_time[0] for member in archive.infolist()} == {1980}


@pytest.mark.parametrize(
    ("transposition", "key", "fifths", "names", "element"),
    [
        ((-1, -2), "F", 1, ["G4", "C#5"], ["-1", "-2"]),  # clarinet in B flat
        ((-8, -14), "F", 1, ["G5", "C#6"], ["-1", "-2", "-1"]),  # tenor saxophone
        ((7, 12), "F", -1, ["F3", "B3"], ["0", "0", "1"]),  # piccolo
        ((-5, -9), "F#", -3, ["D5", "Ab5"], ["-5", "-9"]),  # alto saxophone: not nine sharps
    ],
)
def test_a_transposing_part_is_written_as_its_player_reads(
    transposition, key, fifths, names, element
):
    wind = Instrument(program=71, transposition=transposition)
    root = page(line("2 2", pitches=(65, 71)), settings=Settings(key=key), instruments=(wind,))
    assert int(root.findtext(".//fifths")) == fifths
    assert [each.text for each in root.find(".//transpose")] == element
    signs = {"1": "#", "-1": "b", None: ""}
    assert names == [
        each.findtext("step") + signs[each.findtext("alter")] + each.findtext("octave")
        for each in root.iter("pitch")
    ]
