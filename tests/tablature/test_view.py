"""`--tab`, from a take to its MusicXML."""

import xml.etree.ElementTree as ET
from dataclasses import replace

import numpy as np
import pretty_midi
import pytest

import rhythmtx
from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.views.tablature import add_tablature

GUITAR, BASS, PIANO = 25, 33, 0
G_MAJOR = (43, 47, 50, 55, 59, 67)


def take(**parts):
    """A chord on each beat at 120, for each of `guitar`, `bass` and `piano`."""
    midi = pretty_midi.PrettyMIDI(resolution=480)
    for name, chords in parts.items():
        part = pretty_midi.Instrument({"guitar": GUITAR, "bass": BASS, "piano": PIANO}[name])
        part.notes = [
            pretty_midi.Note(80, pitch, at / 2, at / 2 + 0.47)
            for at, chord in enumerate(chords)
            for pitch in np.atleast_1d(chord).tolist()
        ]
        midi.instruments.append(part)
    return midi


def tabbed(source, **options):
    result = rhythmtx.transcribe(source, tab=True, click=True, **options)
    return ET.fromstring(result.to_bytes()), " ".join(result.performance.warnings)


def texts(page, path):
    return " ".join(each.text for each in page.findall(path))


def test_each_fretted_part_gets_its_own_staff_and_only_the_guitar_a_capo():
    source = take(guitar=[np.add(G_MAJOR, 2)] * 4, bass=[33, 28, 38, 43], piano=[81, 83, 85, 86])
    page, _ = tabbed(source, capo=2)
    by_lines = {part.findtext(".//staff-lines"): part for part in page.findall("part")}
    assert by_lines.keys() == {"6", "4", None}
    assert texts(by_lines["6"], ".//fret") == " ".join("320003" * 4)
    assert texts(by_lines["4"], ".//fret") == "0 0 0 0"
    assert texts(page, ".//capo") == "2"
    assert "Capo 2" in texts(page, ".//words")


@pytest.mark.parametrize(
    ("part", "pitches", "steps"),
    [
        ("guitar", [40, 45, 50, 52], "E A D G B E"),
        ("guitar", [(38, 45, 50), (41, 48, 53)] * 2, "D A D G B E"),
        ("guitar", [(39, 46, 51, 55, 58, 63), (44, 51, 56, 60, 63)] * 2, "E A D G B E flat"),
        ("bass", [23, 26, 28, 30], "B E A D G"),
    ],
)
def test_low_notes_find_their_tuning(part, pitches, steps):
    page, notices = tabbed(take(**{part: pitches}))
    assert texts(page, ".//tuning-step") + " flat" * bool(texts(page, ".//tuning-alter")) == steps
    assert "cannot be played" not in notices


def test_a_given_tuning_goes_to_the_instrument_that_it_fits():
    source = take(guitar=[62, 57, 55, 50], bass=[33, 28, 38, 43])
    for tuning in ("dadgad", "D2 A2 D3 G3 A3 D4"):
        assert texts(tabbed(source, tuning=tuning)[0], ".//tuning-step") == "D A D G A D E A D G"
    with pytest.raises(InputError, match="does not play"):
        tabbed(take(bass=[33, 28, 38, 43]), tuning="open g")


def test_a_note_that_cannot_be_played_stays_on_the_staff_and_is_named():
    page, notices = tabbed(take(guitar=[52, 55, 57, 59, 36, 52]))
    assert "C2 in bar 2" in notices
    assert (len(page.findall(".//pitch")), len(page.findall(".//fret"))) == (11, 5)


def test_flags_that_can_do_nothing_say_so():
    assert "--instrument guitar" in tabbed(take(piano=[60, 62, 64, 65]))[1]
    with pytest.raises(SettingError, match="add --tab"):
        rhythmtx.transcribe(take(guitar=[60, 62]), capo=2)


def test_strums_are_marked_down_and_up():
    source = take(guitar=[G_MAJOR] * 8)
    for at, note in enumerate(source.instruments[0].notes):
        note.start += 0.006 * (5 - at % 6 if at // 6 % 2 else at % 6)
    marks = [each.tag for each in tabbed(source)[0].iter() if each.tag.endswith("-bow")]
    assert marks == ["down-bow", "up-bow"] * 4
    assert not tabbed(take(guitar=[G_MAJOR] * 8))[0].findall(".//down-bow")


def test_a_midi_guitars_strings_are_kept_and_the_users_win():
    result = rhythmtx.transcribe(take(guitar=[52, 55, 59, 64]), click=True)
    played = replace(result.performance, strings=np.array([6, 5, 4, 3]))
    score = add_tablature(result.score, played, result.settings, {3: 2}).score
    heads = [head for event in score.parts[0].voices[0][-1].events for head in event.heads]
    assert [(head.string, head.fret) for head in heads] == [(6, 12), (5, 10), (4, 9), (2, 5)]


def test_the_edits_file_gives_strings_and_an_impossible_one_is_named(cli, tmp_path):
    take(guitar=[52, 55, 59, 64]).write(str(tmp_path / "take.mid"))
    entries = ((0, "E3", 1), (1.5, "E4", 3))
    (tmp_path / "take.edits.toml").write_text(
        "version = 1\n"
        + "".join(f'[[note]]\nstart = {a}\npitch = "{b}"\nstring = {c}\n' for a, b, c in entries)
    )
    said = cli(tmp_path / "take.mid", "--tab", "--click").stderr
    (line,) = (line for line in said.splitlines() if "not applied" in line)
    assert "take.edits.toml" in line
    assert "E3 lies below string 1" in line
    assert texts(ET.parse(tmp_path / "take.musicxml"), ".//string")[-1] == "3"
