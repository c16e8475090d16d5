"""The layout that players expect of hymns, chords, guitars, winds, organs and percussion."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from pages import QUARTER, Key, line, page, placed, read_back, score_of, symbols, take

from rhythmtx.core.drum_kit import drum_places
from rhythmtx.core.performance import Instrument, InstrumentChange

GUITAR, FLUTE = (Instrument(program=25),), (Instrument(program=73),)
HYMN = [
    *((43, 59, 62, 67), (48, 60, 64, 67), (50, 57, 62, 66), (43, 59, 62, 67)),
    *((52, 59, 67, 71), (48, 64, 67, 72), (50, 62, 66, 69), (55, 62, 67, 71)),
    *((47, 62, 67, 74), (48, 64, 67, 72), (45, 60, 64, 69), (50, 62, 66, 69)),
    *((52, 59, 64, 67), (48, 57, 64, 69), (50, 57, 62, 66), (43, 59, 62, 67)),
]
TRIADS = [(55, 60, 64), (57, 60, 64), (57, 60, 65), (55, 59, 62)]


def chords(pitches, value=1, touch=0.93):
    return [Key(at * value, touch * value, p) for at, chord in enumerate(pitches) for p in chord]


def layout(keys, metre="4/4", **fields):
    return [(note.staff, note.voice) for note in score_of(*take(keys, metre, **fields)).notes]


@pytest.mark.parametrize("shift", [-3, 0, 4])
def test_four_part_harmony_has_two_voices_on_each_staff(shift):
    keys = chords([[pitch + shift for pitch in chord] for chord in HYMN])
    assert layout(keys) == [(1, 1), (1, 0), (0, 1), (0, 0)] * len(HYMN)


@pytest.mark.parametrize("shift", [-2, 0, 2, 5])
def test_a_right_hands_chords_over_a_bass_stay_on_the_upper_staff(shift):
    voicings = [(bass, *triad) for bass, triad in zip((36, 33, 41, 43), TRIADS, strict=True)]
    keys = chords([[pitch + shift for pitch in chord] for chord in voicings * 4], 2)
    assert layout(keys) == [(1, 0), (0, 0), (0, 0), (0, 0)] * 16


@pytest.mark.parametrize("shift", [-5, -2, 0])
@pytest.mark.parametrize("value", ["1/2", "1", "2"])
def test_a_left_hands_chords_under_a_tune_stay_on_the_lower_staff(shift, value):
    keys = chords([[pitch + shift for pitch in chord] for chord in TRIADS * 4], 2)
    tune = line(f"{value} " * int(32 / Fraction(value)), pitches=(72, 74, 76, 71, 72, 77, 74))
    score = score_of(*take(keys + tune))
    assert [note.staff for note in score.notes] == [note.pitch < 70 for note in score.notes]


@pytest.mark.parametrize("shift", [-5, -2, 0, 2])
def test_chords_that_one_hand_plays_alone_are_not_parted(shift):
    staves = np.array(layout(chords([[p + shift for p in chord] for chord in TRIADS * 2], 2)))[:, 0]
    assert not np.ptp(staves.reshape(-1, 3), axis=1).any()


def test_a_tune_over_wide_chords_has_the_upper_staff_to_itself():
    keys = chords([(43, 55, 59, 62), (40, 52, 55, 59), (45, 57, 60, 64), (38, 50, 54, 57)] * 4, 2)
    score = score_of(*take(keys + line("1/2 " * 64, pitches=(67, 69, 71, 66, 74))))
    assert [note.staff for note in score.notes] == [note.pitch < 66 for note in score.notes]


@pytest.mark.parametrize("rings", [0.95, 1.9])
def test_fingerpicking_has_a_voice_for_the_thumb(rings):
    pattern = [(0, 48), (0, 64), (2, 52), (3, 55), (4, 48), (5, 60), (6, 52), (7, 55)]
    keys = [Key(4 * bar + Fraction(at, 2), rings, p) for bar in range(4) for at, p in pattern]
    score = score_of(*take(keys, instruments=GUITAR))
    assert [note.voice for note in score.notes] == [note.pitch < 55 for note in score.notes]
    assert {score.quarters(note.length) for note in score.notes[:-2] if note.voice} == {1}


def test_the_thumb_may_alternate_with_the_fifth():
    keys = line("1/2 " * 16, 1.9, (50, 65, 57, 62))
    assert layout(keys, instruments=GUITAR) == [(0, 1), (0, 0)] * 8


def test_a_strum_is_one_chord_although_some_strings_ring_on():
    strings, keys = (43, 47, 50, 55, 59, 67), []
    for beat in range(8):
        for at, pitch in enumerate(strings):
            keys.append(Key(beat, 0.97 if pitch < 55 else 0.47, pitch, early=-0.008 * at))
        for at, pitch in enumerate(strings[:2:-1]):
            keys.append(Key(beat + Fraction(1, 2), 0.47, pitch, early=-0.008 * at))
    root = page(keys, instruments=GUITAR)
    assert {note.findtext("voice") for note in root.iter("note")} == {"1"}
    assert symbols(root) == " | ".join([" ".join("8" * 8)] * 2)


def test_a_riff_and_its_power_chords_keep_one_voice():
    riff = line("1/2 " * 16, pitches=(40, 40, 43, 45, 40, 47, 45, 43))
    fifths = [key._replace(pitch=key.pitch + 7) for key in riff[::4]]
    assert set(layout(riff + fifths, instruments=GUITAR)) == {(0, 0)}


@pytest.mark.parametrize("exact", [False, True])
def test_a_wind_players_overlapping_notes_are_written_in_succession(exact):
    keys = line("1 " * 8, touch=2, pitches=(72, 74, 76, 77, 79, 81, 83, 84))
    score = score_of(*take(keys, instruments=FLUTE, exact=exact))
    assert [(note.voice, score.quarters(note.length)) for note in score.notes[:-1]] == [(0, 1)] * 7
    assert not score.notices
    assert max(
        voice for _, voice in layout(keys, exact=True, instruments=(Instrument(program=40),))
    )


def test_wind_notes_that_are_struck_together_are_kept_with_a_notice():
    keys = [*line("1 " * 8, pitches=(72, 74)), Key(5, 0.9, 79), Key(2, 0.3, 77, early=0.12)]
    score = score_of(*take(keys, instruments=FLUTE))
    assert [note.pitch for note in score.notes if not note.length] == [77]
    (notice,) = score.notices
    assert notice.startswith("Flute: notes struck together in bar 2 ")


def test_an_organ_has_three_staves_and_each_keyboard_its_own_keys():
    keys = [Key(0, 3.9, 48), Key(0, 0.95, 55), Key(0, 3.9, 72), Key(1, 2.9, 48)]
    organ = (Instrument(program=19, staves=3),)
    score = score_of(*take(keys, instruments=organ, hands=np.array([2, -1, -1, 1])))
    assert [(note.staff, score.quarters(note.length)) for note in score.notes] == [
        (2, 4),
        (1, 1),
        (0, 4),
        (1, 3),
    ]


def test_another_instrument_is_named_and_brings_its_clef():
    cello, at = Instrument(program=42), 1 + 8 * QUARTER
    changes = (
        InstrumentChange(at, 0, cello),
        InstrumentChange(at + 2 * QUARTER, 0, replace(cello, program=45), "pizz."),
    )
    keys = line("1 " * 8, pitches=(72, 74)) + line("1 " * 4, pitches=(60, 62), start=8)
    root = page(keys, instruments=FLUTE, instrument_changes=changes)
    words = [(bar, place, each.text) for bar, place, each in placed(root, ".//words")]
    assert words[-2:] == [(3, 0, "Cello"), (3, 2, "pizz.")]
    assert len(read_back(root)) == len(keys)
    low = page(
        [*keys[:8], *line("1 " * 4, pitches=(53, 55), start=8)],
        instruments=FLUTE,
        instrument_changes=changes,
    )
    assert [(bar, each.text) for bar, _, each in placed(low, "clef/sign")] == [(1, "G"), (3, "F")]


def test_each_percussion_instrument_has_its_own_line_or_head():
    keys = [key for key in range(128) if key not in (21, 22, 23, 26, 46)]  # more of the hi-hat
    assert len(set(drum_places(keys).values())) == len(keys)
    assert drum_places([35])[35] == drum_places([35, 36])[36]
    latin = (37, 39, 54, 56, 60, 61, 62, 63, 64, 69, 75)
    root = page(line("1 " * 11, pitches=latin), instruments=(Instrument(drums=True),))
    looks = {
        "".join(n.find("unpitched").itertext()) + n.findtext("notehead", "")
        for n in root.iterfind(".//note[unpitched]")
    }
    assert len(looks) == len(latin)
