"""Each way in which gear scatters a player, beside the real ensemble that looks most like it."""
# ruff: noqa: E501

import mido
import numpy as np
import pytest
from midi_files import (
    Note,
    beat,
    changed,
    chords,
    control,
    meta,
    named,
    players,
    program,
    sizes,
    spread,
    tune,
)

PIANO = tune(shift=12) + chords()
STRINGS = program(48, 1)


def zone(manager, members):
    return [control(101, 0, manager), control(100, 6, manager), control(6, members, manager)]


def expressive(notes, bends_only=False):
    bends = [(note.start, mido.Message("pitchwheel", channel=note.channel)) for note in notes]
    timbres = [control(74, 60, note.channel, note.start) for note in notes]
    return bends + timbres * (not bends_only) + notes


def on_strings(notes, channels):
    """Each note on the highest free string that has it."""
    free_at, played = dict.fromkeys(channels, 0), []
    for note in sorted(notes, key=lambda note: (round(note.start / 120), -note.pitch)):
        for channel, lowest in zip(channels, (64, 59, 55, 50, 45, 40), strict=True):
            if lowest <= note.pitch and free_at[channel] <= note.start:
                free_at[channel] = note.start + note.length
                played.append(note._replace(channel=channel))
                break
    return played


def choir(**how):
    return [tune(at, shift, at, **how) for at, shift in enumerate((12, 5, -3, -12))]


def one_track(tracks):
    return [[event for track in tracks for event in track]]


STRUMS = chords(pitches=(40, 47, 52, 56, 59, 64))
EXACT = tune(jitter=0)

CASES = {
    "layer": ([[STRINGS, *PIANO, *changed(PIANO, 2, channel=1)]], [66]),
    "layer at one velocity": ([[STRINGS, *PIANO, *changed(PIANO, 9, channel=1, velocity=70)]], [66]),
    "layer on tracks": ([PIANO, [STRINGS, *changed(PIANO, 1, channel=1)]], [66]),
    "named doubling": ([[named("Keys"), *PIANO], [named("Pad"), STRINGS, *changed(PIANO, channel=1)]], [66, 66]),
    "named doubling of an unnamed part": ([PIANO, [named("Strings"), STRINGS, *changed(PIANO, channel=1)]], [66, 66]),
    "delayed doubling": ([PIANO, [STRINGS, *changed(PIANO, 6, channel=1)]], [66, 66]),
    "doubling that enters late": ([[STRINGS, *PIANO, *changed([n for n in PIANO if n.start > 5000], channel=1)]], [66, 44]),
    "piano that doubles a phrase": ([[STRINGS, *tune()[:10], *tune(channel=1)]], [10, 30]),
    "sequenced doubling, both delayed": ([[STRINGS, *changed(EXACT, 7), *changed(EXACT, 12, channel=1)]], [30, 30]),
    "three layers": ([[STRINGS, *PIANO, *changed(PIANO, 1, channel=1), *changed(PIANO, 2, channel=2)]], [66]),
    "layer above a split": ([[STRINGS, *PIANO, *tune(shift=12, channel=1)]], [66]),
    "layer an octave up": ([[STRINGS, *tune(), *tune(shift=12, channel=1)]], [30]),
    "quantized layer": ([[STRINGS, *EXACT, *changed(EXACT, channel=1)]], [30]),
    "duet in unison": ([tune(), tune(1, channel=1)], [30, 30]),
    "duet in one track": ([tune() + tune(1, channel=1)], [30, 30]),
    "duet at one velocity": ([changed(tune(), velocity=80), changed(tune(1), velocity=80)], [30, 30]),
    "tight duet": ([tune(jitter=2), tune(1, channel=1, jitter=2)], [30, 30]),
    "sequenced duet": ([[program(73), program(68, 1), *EXACT, *changed(EXACT, channel=1)]], [30, 30]),
    "copied part": ([[named("Flute"), *tune()], [named("Oboe"), *tune(channel=1)]], [30, 30]),
    "loop": ([PIANO + changed(PIANO, 3)], [66]),
    "slow loop, twice round": ([tune() + changed(tune(), 20) + changed(tune(), 40)], [30]),
    "looped drums": ([beat() + changed(beat(), 3)], [-72]),
    "flams": ([beat() + changed(beat(), -18, velocity=40, length=10)], [-144]),
    "two voices meet": ([tune() + tune()[:2]], [32]),
    "lower zone": ([zone(0, 15) + spread(PIANO, range(1, 16))], [66]),
    "upper zone": ([zone(15, 7) + spread(PIANO, range(14, 7, -1))], [66]),
    "both zones": ([zone(0, 15) + zone(15, 7) + [program(81, 15)] + spread(chords(), range(1, 8)) + spread(tune(shift=12), range(8, 15))], [36, 30]),
    "zone and drums": ([zone(0, 5) + spread(PIANO, range(1, 6)) + beat()], [66, -72]),
    "zone and other tracks": ([zone(0, 15) + spread(tune(), range(1, 16)), beat()], [30, -72]),
    "zone on many tracks": ([zone(0, 3), *([n for n in spread(chords(), (1, 2, 3)) if n.channel == c] for c in (1, 2, 3))], [36]),
    "zone turned off": ([zone(0, 15) + zone(0, 0) + one_track(choir())[0]], [30] * 4),
    "bend range, not a zone": ([[control(101, 0), control(100, 0), control(6, 12), *one_track(choir())[0]]], [30] * 4),
    "unannounced": ([expressive(spread(PIANO, range(1, 16)))], [66]),
    "unannounced upper": ([expressive(spread(PIANO, range(14, 6, -1)), bends_only=True)], [66]),
    "unannounced and plain": ([spread(PIANO, range(1, 16))], [66]),
    "unannounced and drums": ([expressive(spread(tune(), range(1, 9))) + beat()], [30, -72]),
    "guitar line": ([on_strings(tune(shift=-7), range(6))], [30]),
    "guitar chords": ([on_strings(STRUMS, range(10, 16))], [72]),
    "guitar over channel 10": ([on_strings(STRUMS, range(11, 5, -1))], [72]),
    "guitar with one program": ([[program(25), *on_strings(STRUMS, range(6))]], [72]),
    "bass and piano": ([[program(33, 1), *tune(shift=12), *tune(1, -24, 1)]], [30, 30]),
    "choir": (one_track(choir()), [30] * 4),
    "sequenced choir": (one_track(choir(jitter=0)), [30] * 4),
    "round": ([[n for c in range(4) for n in changed(tune(c, channel=c), 960 * c)]], [30] * 4),
    "taking turns": ([tune() + changed(tune(1, channel=1), 11_520)], [30, 30]),
    "band": ([[program(73), program(33, 1), *tune(shift=12), *tune(1, -24, 1), *beat()]], [30, 30, -72]),
    "hands": ([tune(shift=12), chords(channel=1)], [66]),
    "hands on two ports": ([tune(shift=12), [meta("midi_port", port=1), *chords()]], [30, 36]),
    "four hands": ([tune(shift=24) + chords(1, (64, 67)), chords(2, (36, 55, 59))], [54, 36]),
    "wide staves": ([[named("Piano"), *tune(shift=12)], [named("Piano"), *chords(2, (36, 55))]], [54]),
    "two pianos in unison": ([[named("Piano"), *tune()], [named("Piano"), *tune(1)]], [30, 30]),
    "thirds": ([tune(shift=4), tune(1)], [30, 30]),
    "song": ([[named("Melody"), *tune(shift=12)], [named("Chords"), *chords()]], [30, 36]),
    "flute and piano": ([[program(73), *tune(shift=12)], chords(channel=1)], [30, 36]),
    "choir on tracks": (choir(), [30] * 4),
    "kit on tracks": ([[named(name), *(n for n in beat(0) if n.pitch == key)] for name, key in (("Kick", 36), ("Snare 1", 38), ("Hi-Hat", 42))], [-72]),
    "two drummers": ([beat(), beat(seed=1)], [-72, -72]),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_each_player_has_one_part(case):
    tracks, expected = CASES[case]
    performance = players(*tracks)
    assert sizes(performance) == expected
    played = sum(isinstance(event, Note) for track in tracks for event in track)
    assert len(performance) + len(performance.dropped) == played
    assert not performance.dropped or "twice" in " ".join(performance.warnings)
    assert performance.suspect is None


def test_a_layer_is_written_for_its_keyboard():
    performance = players([program(48), program(4, 1), *PIANO, *changed(PIANO, 2, channel=1)])
    assert [instrument.program for instrument in performance.instruments] == [4]


def test_a_zone_takes_its_name_program_and_pedal_from_its_manager():
    pedal = [control(64, 127, at=2000), control(64, 0, at=3000)]
    performance = players(
        [named("Lead"), program(81), *pedal, *expressive(spread(tune(), range(1, 16)))]
    )
    assert [(each.name, each.program) for each in performance.instruments] == [("Lead", 81)]
    assert performance.pedals == ((0, 2.5, 3.75),)


@pytest.mark.parametrize(
    ("lower", "upper", "name"),
    [("Piano left", "Piano right", "Piano"), ("L.H.", "R.H.", ""), ("Piano", "", "Piano")],
)
def test_hands_keep_their_notes_where_they_cross(lower, upper, name):
    crossing = Note(13_440, 400, 84, 80)
    performance = players([named(lower), *chords(), crossing], [named(upper), *tune(shift=12)])
    assert [instrument.name for instrument in performance.instruments] == [name]
    assert set(performance.pitches[performance.hands == 1]) == {48, 52, 55, 84}


def test_three_strings_are_a_guitar_once_the_user_says_so():
    strums = on_strings(chords(pitches=(55, 60, 64)), range(6))
    assert sizes(players(strums)) == [12] * 3
    assert sizes(players(strums, instrument="guitar")) == [36]


def test_merging_joins_all_but_the_drums():
    tracks = [[program(73), *tune(shift=12)], [program(4, 1), *chords(channel=1)], beat()]
    performance = players(*tracks, merge=True)
    assert sizes(performance) == [66, -72]
    assert performance.instruments[0].program == 4


@pytest.mark.parametrize(
    ("name", "notes", "drums"),
    [
        ("Drums", beat(0), True),
        ("03 Schlagzeug", tune(), True),
        ("Verse drums (take 2)", beat(0), True),
        ("Steel Drums", tune(), False),
        ("Drum and bass", tune(shift=-24), False),
        ("Little Drummer Boy", tune(), False),
        ("Percussion", [program(11), *tune()], False),
    ],
)
def test_drums_by_name(name, notes, drums):
    assert players([named(name), *notes]).instruments[0].drums == drums


def test_a_metronome_is_left_out_unless_chosen_but_a_woodblock_player_is_not():
    click = [Note(480 * at, 30, 77 if at % 4 else 76, 90, 9) for at in range(28)]
    performance = players(tune(), click)
    assert sizes(performance) == [30]
    assert {note.cause for note in performance.dropped} == {"metronome"}
    assert sizes(players(tune(), click, channels=(1, 10))) == [30, -28]
    assert sizes(players(click)) == [-28]
    assert sizes(players(tune(), changed(tune(1), pitch=76, channel=9))) == [30, -30]


def test_any_scatter_of_notes_is_accounted_for():
    chance = np.random.default_rng(0)
    for _ in range(60):
        tracks = [
            [
                Note(*map(int, chance.integers((0, 0, 20, 1, 0), (span, 300, keys, 128, 16))))
                for _ in range(chance.integers(1, 40))
            ]
            for span, keys in chance.integers((1, 21), (9000, 128), (chance.integers(1, 4), 2))
        ]
        flags = dict(zip(("merge", "clean"), (chance.random(2) < 0.5).tolist(), strict=True))
        performance = players(*tracks, **flags)
        assert len(performance) + len(performance.dropped) == sum(map(len, tracks))
        assert all(sizes(performance))
