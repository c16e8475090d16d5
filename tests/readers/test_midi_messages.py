"""What a MIDI file says beside its notes: ports, drums, tuning, pedal and keys."""

import pretty_midi
import pytest
from midi_files import (
    TICK,
    beat,
    changed,
    control,
    meta,
    program,
    read,
    sizes,
    sysex,
    tune,
)

from rhythmtx.core.performance import Sung
from rhythmtx.core.settings import Settings
from rhythmtx.readers.performances import from_pretty_midi

GM2, GS, XG = sysex("7e7f0903"), sysex("4110421240007f0041"), sysex("43104c00007e00")


def bank(number, channel, sound=0, at=0):
    return [
        control(0, number, channel, at),
        control(32, 0, channel, at),
        program(sound, channel, at),
    ]


@pytest.mark.parametrize(
    ("setup", "channel", "drums"),
    [
        ([], 9, True),
        ([GS, sysex("411042124012150217")], 1, True),
        ([GS, sysex("411042124012150217")], 2, False),
        ([GS, sysex("41104212401a150110")], 10, True),
        ([GS, sysex("41104212401015001b")], 9, False),
        ([GS, sysex("41104212401002032b")], 3, True),  # the drum part listens to channel 4
        ([sysex("411042124012150217"), GS], 1, False),
        ([GS, *bank(127, 2)], 2, False),
        ([GS, *bank(0, 9, 73)], 9, True),
        ([XG, *bank(127, 10)], 10, True),
        ([XG, *bank(126, 0)], 0, True),
        (bank(127, 10), 10, True),
        ([XG, *bank(64, 3)], 3, False),
        ([XG, sysex("43104c08040702")], 4, True),
        ([XG, sysex("43104c08090700")], 9, False),
        ([XG, *bank(0, 9, 73)], 9, False),
        ([GM2, *bank(120, 10)], 10, True),
        ([GM2, *bank(121, 9, 73)], 9, False),
        ([GM2, control(0, 120, 10)], 10, False),  # no program change, so no new bank
        (bank(0, 9, 16), 9, True),
    ],
)
def test_a_channel_is_drums_as_the_standards_have_it(setup, channel, drums):
    assert sizes(read(setup + tune(channel=channel))) == [-30 if drums else 30]


def test_a_kit_survives_a_sequencers_idle_bank_under_xg():
    assert sizes(read([XG, *bank(0, 9), *beat()])) == [-72]


def test_a_channel_that_turns_to_drums_is_two_parts():
    later = bank(120, 10, at=14_000) + changed(beat(10), later=13_440)
    assert sizes(read([GM2, *tune(channel=10), *later])) == [30, -72]


@pytest.mark.parametrize(
    "port", [lambda n: meta("midi_port", port=n), lambda n: meta("device_name", name=f"Out {n}")]
)
def test_a_channel_of_another_port_is_another_channel(port):
    first = [port(0), GS, sysex("411042124011150119"), program(16), *beat(0)]
    performance = read(first, [port(1), *tune()], [port(1), control(64, 127, at=2000)])
    assert sizes(performance) == [-72, 30]
    assert [instrument.program for instrument in performance.instruments] == [16, 0]
    assert [pedal.part for pedal in performance.pedals] == [1]


def test_a_track_may_change_its_port():
    events = [meta("midi_port", port=2), *tune(), meta("midi_port", 14_000, port=0)]
    performance = read(events + changed(tune(), later=13_440))
    assert [channel.port for channel in performance.recording.channels] == [0, 2]


def test_the_pedal_is_down_from_half_way_until_released_reset_or_the_end():
    values = [(1000, 63), (2000, 64), (2500, 127), (3000, 10), (4000, 127), (9000, 127)]
    pedal = [control(64, value, at=at) for at, value in values] + [control(121, 0, at=5000)]
    performance = read(tune(jitter=0) + pedal, tune(shift=5))
    ticks = [(part, round(down / TICK), round(up / TICK)) for part, down, up in performance.pedals]
    assert ticks[:2] == [(0, 2000, 3000), (0, 4000, 5000)]
    assert performance.pedals[2:] == ((0, pytest.approx(9000 * TICK), performance.offsets.max()),)


def coarse(value, channel=0, at=0):
    return [control(number, each, channel, at) for number, each in ((101, 0), (100, 2), (6, value))]


@pytest.mark.parametrize(
    ("setup", "shift"),
    [
        (coarse(66), 2),
        (coarse(52), -12),
        (coarse(66, channel=1), 0),
        (coarse(2), 0),  # beyond any device
        ([*coarse(66), control(121, 0), control(6, 70)], 2),
        ([*coarse(66), GS], 0),
        ([control(101, 0), control(100, 0), control(6, 66)], 0),  # the range of bends
        ([*coarse(64), control(99, 1), control(98, 8), control(6, 70)], 0),
        ([GS, sysex("4110421240111643" + "56")], 3),
        ([GS, sysex("4110421240121643" + "55")], 0),
        ([GS, sysex("411042124000053f" + "7c"), *coarse(67)], 2),
        ([XG, sysex("43104c08000834")], -12),
        ([XG, sysex("43104c00000645")], 5),
        ([sysex("7f7f04040041")], 1),
    ],
)
def test_coarse_tuning_and_key_shift_transpose_all_but_drums(setup, shift):
    performance = read(setup, tune(), [*coarse(70, 9), *beat()])
    assert performance.pitches[performance.parts == 0].tolist() == [n.pitch + shift for n in tune()]
    assert set(performance.pitches[performance.parts == 1]) == {36, 38, 42}
    assert any("transposes" in each for each in performance.warnings) == bool(shift)


def test_a_shift_holds_from_its_time_and_for_its_own_player():
    performance = read([program(73), *coarse(65, at=5700), *tune()], [program(42), *tune(1)])
    shifts = performance.pitches - performance.recording.keys
    assert shifts[performance.parts == 0].tolist() == [0] * 10 + [1] * 20
    assert not shifts[performance.parts == 1].any()


def test_markers_and_changes_of_key_are_listed_once():
    keys = [meta("key_signature", at, key=key) for at, key in ((0, "F"), (3840, "F"), (5760, "Bm"))]
    marked = [*keys, meta("marker", 5760, text="Chorus")]
    performance = read(marked + tune(), marked)
    assert performance.key == (-1, False)
    assert performance.later_keys == ((pytest.approx(7.2), 2, True),)
    assert performance.markers == ((pytest.approx(7.2), "Chorus", None),)


def test_a_pretty_midi_object_keeps_its_lyrics():
    source = pretty_midi.PrettyMIDI()
    source.instruments.append(pretty_midi.Instrument(0))
    source.instruments[0].notes.append(pretty_midi.Note(90, 60, 1.0, 2.0))
    source.lyrics.append(pretty_midi.Lyric("歌", 1.0))
    assert from_pretty_midi(source, Settings()).sung == (Sung(1.0, "歌"),)
