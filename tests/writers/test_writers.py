"""MusicXML and .mxl out, and how notation programs read them."""

import base64
import io
import os
import shutil
import subprocess
import xml.etree.ElementTree as ET
import zipfile
from dataclasses import replace
from fractions import Fraction

import mido
import music21
import numpy as np
import pytest
from lxml import etree
from pages import Key, line, page, pitch_of, read_back, take

from rhythmtx.core.performance import Instrument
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


def test_musicxml_follows_the_schema(busy, shared):
    folder = shared / "formats/schema"

    class Beside(etree.Resolver):
        def resolve(self, url, _, context):
            return self.resolve_filename(str(folder / url.rsplit("/", 1)[-1]), context)

    parser = etree.XMLParser()
    parser.resolvers.add(Beside())
    schema = etree.XMLSchema(etree.parse(folder / "musicxml.xsd", parser))
    schema.assertValid(etree.fromstring(musicxml_bytes(busy, mark_doubtful=True)))


def test_music21_reads_the_same_notes(busy):
    parsed = music21.converter.parseData(musicxml_bytes(busy), format="musicxml")
    theirs = [
        (Fraction(chord.offset), note.pitch.midi)
        for chord in parsed.flatten().getElementsByClass(["Note", "Chord"])
        for note in (chord.notes if chord.isChord else [chord])
        if note.tie is None or note.tie.type == "start"
    ]
    ours = [(start, pitch) for start, _, pitch in read_back(ET.fromstring(musicxml_bytes(busy)))]
    assert sorted(theirs) == sorted(ours)


def test_verovio_plays_the_same_pitches(busy):
    toolkit = pytest.importorskip("verovio").toolkit()
    assert toolkit.loadData(musicxml_bytes(busy).decode())
    played = mido.MidiFile(file=io.BytesIO(base64.b64decode(toolkit.renderToMIDI())))
    struck = [m for m in played if m.type == "note_on" and m.velocity and m.channel != 9]
    assert sorted(m.note for m in struck) == sorted(n.pitch for n in busy.notes if n.part < 2)


@pytest.mark.skipif(not shutil.which("mscore3"), reason="needs MuseScore 3")
def test_musescore_opens_the_same_notes_without_complaint(busy, tmp_path):
    (tmp_path / "in.mxl").write_bytes(mxl_bytes(busy))
    run = subprocess.run(
        ["mscore3", "-o", "out.musicxml", "in.mxl"],
        cwd=tmp_path,
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Error" not in run.stderr

    def heads(root):
        return sorted(
            (bar.get("number"), pitch_of(note), note.findtext("type"))
            for bar in root.iter("measure")
            for note in bar.iterfind("note[pitch]")
        )

    assert heads(ET.parse(tmp_path / "out.musicxml")) == heads(ET.fromstring(musicxml_bytes(busy)))


def test_users_text_stays_text(busy):
    root = ET.fromstring(musicxml_bytes(busy))
    assert root.findtext("work/work-title") == "</work> ]]> Café"
    assert root.findtext(".//part-name") == "<Piano> & co"


def test_marks_for_swing_and_for_a_compound_beat():
    assert page(line("4"), swing=True).findtext(".//words").strip() == "Swing"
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
