"""Changes of program, expression, organs and strings, each beside what only looks like it."""
# ruff: noqa: E501

import numpy as np
import pytest
from midi_files import (
    TICK,
    Note,
    changed,
    chords,
    control,
    named,
    players,
    program,
    sizes,
    spread,
    tune,
)

LINE = tune(jitter=0)
BAR = [1920 * (at + 1) for at in range(6)]


def changes(*programs, name="", **settings):
    """The first instrument, and (bar, words) for each change. A program begins each bar."""
    sent = [program(each, at=BAR[at] - 5) for at, each in enumerate(programs)]
    performance = players([named(name), *sent, *LINE], **settings)
    return performance.instruments[0].kind, [
        (BAR.index(round(each.seconds / TICK)), each.technique or each.instrument.name)
        for each in performance.instrument_changes
    ]


@pytest.mark.parametrize(
    ("programs", "name", "expected"),
    [
        ((73, 73, 42, 73), "", ("Flute", [(2, "Cello"), (3, "Flute")])),
        ((40, 45, 40), "", ("Violin", [(1, "pizz."), (2, "arco")])),
        ((45, 45, 42), "", ("Cello", [(0, "pizz."), (2, "arco")])),
        ((45,), "Viola", ("Viola", [(0, "pizz.")])),
        ((48, 44, 45, 44, 49), "Violins 1", ("Violin", [(1, "trem."), (2, "pizz."), (3, "arco trem."), (4, "ord.")])),
        ((48, 45, 48), "", ("", [(1, "pizz."), (2, "arco")])),
        ((57, 59, 57), "", ("Trombone", [(1, "con sord."), (2, "senza sord.")])),
        ((40, 45, 73), "", ("Violin", [(1, "pizz."), (2, "Flute")])),
        ((73, 45), "", ("Flute", [(1, "Pizzicato Strings")])),
        ((71, 65, 71), "Bass Clarinet", ("Bass Clarinet", [(1, "Alto Sax"), (2, "Bass Clarinet")])),
        ((0, 1, 0), "", ("Piano", [])),
        ((27, 30), "", ("Guitar", [])),
        ((45,), "", ("", [])),
    ],
)  # fmt: skip
def test_a_program_is_an_instrument_or_a_way_of_playing(programs, name, expected):
    assert changes(*programs, name=name) == expected


def test_a_chosen_instrument_stays_but_may_be_plucked():
    assert changes(73, 42, instrument="oboe") == ("Oboe", [])
    assert changes(40, 45, 40, instrument="viola") == ("Viola", [(1, "pizz."), (2, "arco")])


def test_a_sound_that_changes_with_every_note_is_no_change_of_instrument():
    sent = [program(80 + at % 2, at=note.start) for at, note in enumerate(LINE)]
    assert not players(sent + LINE).instrument_changes


def test_a_program_that_comes_in_mid_piece_follows_the_piano():
    performance = players([program(73, at=BAR[2]), *LINE])
    assert [each.instrument.name for each in performance.instrument_changes] == ["Flute"]


def test_the_second_instruments_notes_are_no_keyswitches():
    low = changed(tune(shift=-30, touch=0.3, times=1), 11_520)
    performance = players([program(73), *tune(shift=12), program(43, at=13_300), *low], clean=True)
    assert len(performance) == 40


def swell(number, values=range(30, 120, 3)):
    return [control(number, value, at=1920 + 380 * at) for at, value in enumerate(values)]


@pytest.mark.parametrize(
    ("setup", "shaped"),
    [
        ([program(40), *swell(11)], True),
        ([program(60), *swell(1)], True),
        ([program(71), *swell(2)], True),
        ([named("Cello"), *swell(1), control(11, 127)], True),
        ([program(0), *swell(11)], False),
        ([program(25), *swell(11)], False),
        ([program(40), *swell(7)], False),
        ([program(40), *swell(11, [90] * 30)], False),
        ([program(73), *swell(1, [0, 0, 60] * 10)], False),  # vibrato
    ],
)
def test_controllers_are_dynamics_where_the_instrument_sustains(setup, shaped):
    curves = players(setup + LINE).expression
    assert len(curves) == shaped
    for curve in curves:
        assert curve.at([0, 1920 * TICK, 5800 * TICK, 99]).tolist() == [30, 30, 60, 117]


def test_each_part_has_its_own_expression():
    performance = players([program(73), *tune(shift=12)], [program(42), *swell(11), *tune(1, -12)])
    assert [curve.part for curve in performance.expression] == [1]


FEET = chords(pitches=(36,), channel=2)
STAVES = [tune(shift=12), chords(1, (55, 59), channel=1), FEET]


def organ(names, programs=(19, 19, 19), staves=STAVES, **settings):
    rows = zip(names, programs, staves, strict=False)
    return players(
        *([named(name), program(sound, notes[0].channel), *notes] for name, sound, notes in rows),
        **settings,
    )


@pytest.mark.parametrize(
    ("names", "programs"),
    [
        (("Swell", "Great", "Pedal"), (19, 19, 19)),
        (("Récit", "Grand Orgue", "Pédale"), (0, 0, 0)),
        (("Oberwerk", "Hauptwerk", "Pedal"), (73, 68, 70)),
        (("Organ RH", "Organ LH", "Organ pedals"), (19, 20, 19)),
        (("Choir", "Man. II", "Ped."), (19, 19, 19)),
        (("Organ", "Organ", "Organ"), (19, 19, 19)),
        (("", "", ""), (19, 19, 19)),
    ],
)
def test_manuals_and_pedal_are_one_part_on_three_staves(names, programs):
    performance = organ(names, programs)
    assert [(each.kind, each.staves) for each in performance.instruments] == [("Organ", 3)]
    assert np.bincount(performance.hands).tolist() == [30, 24, 12]


@pytest.mark.parametrize(
    ("names", "programs"),
    [
        (("Soprano", "Alto", "Bass"), (19, 19, 19)),
        (("Choir", "Organ", "Bass"), (52, 19, 33)),
        (("Great guitar", "Organ", "Pedal steel"), (27, 17, 26)),
    ],
)
def test_other_players_beside_an_organ_keep_their_parts(names, programs):
    assert sizes(organ(names, programs)) == [30, 24, 12]


def test_hands_that_move_between_manuals_are_left_to_be_found():
    both = tune(shift=12) + chords()
    performance = organ(
        ("Great", "Swell", "Pedal"), staves=[both, changed(both, 11_520, channel=1), FEET]
    )
    assert np.bincount(performance.hands + 1).tolist() == [132, 0, 0, 12]


def test_a_pedal_that_doubles_the_left_hand_keeps_its_notes():
    left = chords(pitches=(48,), channel=1)
    performance = organ(
        ("Swell", "Great", "Pedal"), staves=[STAVES[0], left, changed(left, channel=2)]
    )
    assert np.bincount(performance.hands).tolist() == [30, 12, 12]


def test_flags_decide_for_an_organ_too():
    assert organ(("", "", ""), (0, 0, 0), instrument="organ").instruments[0].staves == 3
    reduced = organ(("Swell", "Great", "Pedal"), instrument="piano")
    assert (reduced.instruments[0].staves, reduced.hands.max()) == (2, 1)


@pytest.mark.parametrize("channel_of", [lambda s: s - 1, lambda s: s + 9, lambda s: 6 - s])
@pytest.mark.parametrize("strings", [(6, 5, 4, 3, 2, 1), (4, 3, 2, 1), (5, 4, 3)])
def test_a_midi_guitar_tells_each_notes_string(channel_of, strings):
    opens = dict(enumerate((64, 59, 55, 50, 45, 40), 1))
    played = strings * 4
    frets = (0, 2, 3, 1) if channel_of(1) == 5 else (7, 9, 8, 7)  # reversed, only open strings tell
    notes = [
        Note(
            1920 + 240 * at, 200, opens[string] + frets[at // len(strings)], 80, channel_of(string)
        )
        for at, string in enumerate(played)
    ]
    sounds = [program(27, channel_of(string)) for string in strings]
    assert tuple(players(sounds + notes).strings) == played


def test_channels_taken_in_turn_are_no_strings():
    performance = players(spread(tune(shift=6), range(1, 6)))
    assert (sizes(performance), performance.strings) == ([30], None)


def test_notes_keep_their_ids_and_tracks_and_a_notice_names_the_part():
    brushed = Note(LINE[3].start + 5, 20, LINE[3].pitch + 13, 10)
    performance = players(chords(), [named("Flute"), *tune(shift=12), brushed], clean=True)
    recording = performance.recording
    assert recording.keys[performance.ids].tolist() == performance.pitches.tolist()
    assert {*performance.ids, performance.dropped[0].id} == set(range(67))
    assert np.bincount(performance.tracks).tolist() == [0, 36, 30]
    assert performance.warnings == ("dropped 1 brushed key of Flute (track 3, channel 1)",)
