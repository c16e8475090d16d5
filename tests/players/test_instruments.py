"""Staves, clefs and transposition, as they reach the page."""

import xml.etree.ElementTree as ET

import pytest
from midi_files import beat, chords, named, players, program, read, sizes, tune

from rhythmtx.core.errors import SettingError
from rhythmtx.core.instruments import KINDS, find_kind, parse_instrument
from rhythmtx.core.settings import Settings
from rhythmtx.pipeline import transcribe_performance
from rhythmtx.writers.musicxml import musicxml_bytes


def written(*tracks, **settings):
    """(clefs, semitones from written to sounding pitch) of the first part."""
    score = transcribe_performance(read(*tracks), Settings(click=True, **settings)).score
    part = ET.fromstring(musicxml_bytes(score)).find("part")
    clefs = " ".join("".join(text.strip() for text in c.itertext()) for c in part.iter("clef"))
    octaves = int(part.findtext(".//transpose/octave-change", "0"))
    return clefs, int(part.findtext(".//transpose/chromatic", "0")) + 12 * octaves


@pytest.mark.parametrize(
    ("name", "shift", "expected"),
    [
        ("clarinet", 0, ("G2", -2)),
        ("alto sax", 0, ("G2", -9)),
        ("baritone-saxophone", -17, ("G2", -21)),
        ("horn", 0, ("G2", -7)),
        ("piccolo", 24, ("G2", 12)),
        ("viola", 0, ("C3", 0)),
        ("cello", -12, ("F4", 0)),
        ("guitar", 12, ("G2-1", 0)),
        ("bass", -24, ("F4-1", 0)),
        ("piano", 12, ("G2 F4", 0)),
    ],
)
def test_a_chosen_instrument_overrides_the_program(name, shift, expected):
    assert written([program(56), *tune(shift=shift)], instrument=name) == expected


def test_chords_stay_on_a_chosen_instruments_one_staff():
    assert written(tune(shift=24) + chords(), instrument="violin") == ("G2", 0)


def test_the_program_transposes_unless_concert_pitch_is_asked_for():
    sax = [program(67), *tune(shift=-17)]
    assert written(sax) == ("G2", -21)
    assert written(sax, concert_pitch=True) == ("F4", 0)


@pytest.mark.parametrize(
    ("name", "sound", "semitones"),
    [
        ("Bass Clarinet 2", 71, -14),
        ("Horn II", 0, -7),
        ("Trumpet in C", 56, 0),
        ("Clarinet", 40, 0),
        ("Clarinet Polka", 0, 0),
    ],
)
def test_a_tracks_name_settles_what_its_program_leaves_open(name, sound, semitones):
    performance = players([named(name), program(sound), *tune()])
    assert performance.instruments[0].transposition[1] == semitones


def test_notes_out_of_range_are_kept_and_counted():
    performance = players(tune(shift=-5), instrument="violin")
    assert len(performance) == 30
    assert performance.warnings == ("3 notes lie outside the range of the Violin",)


def test_the_choice_makes_or_unmakes_drums_but_spares_a_bands():
    assert sizes(players(beat(0), instrument="drums")) == [-72]
    assert sizes(players(tune(channel=9), instrument="flute")) == [30]
    assert sizes(players(tune(), beat(), instrument="flute")) == [30, -72]


def test_names_are_found_however_they_are_spelled():
    assert all(find_kind(kind.name) is kind for kind in KINDS)
    for name in ("Bb clarinet", "clarinet in B-flat", "CLARINET_B♭"):
        assert parse_instrument(name).name == "Clarinet in B♭"
    assert parse_instrument("Eb alto saxophone").name == "Alto Sax"
    assert find_kind("alto sax in Bb") is None
    with pytest.raises(SettingError, match="no instrument 'chello'; did you mean cello"):
        parse_instrument("chello")


def test_every_transposition_is_a_perfect_or_plain_interval():
    for kind in KINDS:
        steps, semitones = kind.transposition
        assert abs(7 * semitones - 12 * steps) <= 3, kind.name  # fifths that the key moves
