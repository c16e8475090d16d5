"""Dynamics, slurs, pedal, tempo words, octave lines and rests of several bars."""

import xml.etree.ElementTree as ET
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from pages import QUARTER, Key, line, page, placed, read_back, score_of, take

from rhythmtx.core.performance import Expression, Instrument, Pedal, Text
from rhythmtx.core.rhythm import Pause
from rhythmtx.core.settings import Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.notation.marks.ramps import find_ramps
from rhythmtx.writers.musicxml import musicxml_bytes


def at_velocities(velocities, **options):
    keys = line("1 " * len(velocities), touch=0.8, **options)
    return [key._replace(velocity=round(v)) for key, v in zip(keys, velocities, strict=True)]


def typed(root, path):
    return [(bar, place, each.get("type")) for bar, place, each in placed(root, path)]


def levels(root):
    return [(bar, place, each.tag) for bar, place, each in placed(root, ".//dynamics/*")]


def test_dynamics_follow_the_take_whatever_the_keyboards_range():
    for soft, loud in ((20, 50), (85, 115)):
        root = page(at_velocities([soft] * 15 + [loud] * 17))
        assert levels(root) == [(1, 0, "p"), (4, 3, "f")]
        assert root.find(".//wedge") is None
    first, second = (float(each.get("dynamics")) for each in root.iterfind(".//sound[@dynamics]"))
    assert first < second


@pytest.mark.parametrize("noise", [0, 5, 12])
def test_even_playing_gets_no_dynamics_or_accents(noise):
    root = page(at_velocities(np.random.default_rng(1).normal(70, noise, 128)))
    assert not [*root.iter("dynamics"), *root.iter("wedge")]
    assert noise > 5 or root.find(".//accent") is None


def test_a_gradual_change_is_a_hairpin_with_its_level_after_it():
    keys = at_velocities([50] * 16 + [*np.linspace(50, 90, 12)] + [90] * 16)
    root = page(keys)
    (bar, _, kind), stop = typed(root, ".//wedge")
    assert (bar in (4, 5), kind, stop) == (True, "crescendo", (7, 4, "stop"))
    assert levels(root) == [(1, 0, "p"), (8, 0, "f")]
    plain = page(keys, settings=Settings(dynamics=False))
    assert not [*plain.iter("dynamics"), *plain.iter("wedge")]


def test_ramps_are_those_that_a_plain_fit_finds():
    values = np.array([0, 0, 0, 0, 0.1, 1, 2.2, 2.9, 3, 3, 3, 3, 3, 3, 9, 9])
    (ramp,) = find_ramps(values, np.arange(0, 17, 4), least=2.8)
    fit = np.polyfit(np.arange(ramp.first, ramp.end), values[ramp.first : ramp.end], 1)
    assert (ramp.first, ramp.end) == (4, 8)
    ends = np.polyval(fit, [ramp.first, ramp.end - 1])
    assert [ramp.opening, ramp.closing] == pytest.approx(ends, abs=0.1)


def test_a_note_that_stands_out_is_accented():
    keys = at_velocities([60] * 5 + [100] + [60] * 10)
    assert [mark[:2] for mark in placed(page(keys), ".//accent")] == [(2, 1)]
    assert page(keys, settings=Settings(accents=False)).find(".//accent") is None


def test_a_slur_covers_the_legato_notes_only():
    keys = [*line("1 1 1", touch=1.05), *line("1 1 1 1 1", touch=0.7, start=3, pitches=(69, 71))]
    assert typed(page(keys), ".//slur") == [(1, 0, "start"), (1, 3, "stop")]
    assert page(keys, settings=Settings(slurs=False)).find(".//slur") is None
    assert page(line("1 " * 8, touch=1), exact=True).find(".//slur") is None


def test_a_long_legato_line_is_parted_after_its_long_note():
    root = page(line("1 1 1 1 " * 2 + "1 3 " + "1 1 1 1 " * 3, touch=1.02))
    assert [mark[:2] for mark in typed(root, ".//slur")] == [(1, 0), (3, 1), (4, 0), (6, 3)]


def pedalled(spans):
    return tuple(Pedal(0, 1 + QUARTER * down, 1 + QUARTER * up) for down, up in spans)


PIANO = [*line("1 " * 16, pitches=(72, 76)), *line("1 " * 16, pitches=(36, 43, 48, 43))]


def test_pedal_marks_stand_at_the_notes_that_the_foot_follows():
    presses = pedalled([(0.3, 4.1), (4.6, 8.05), (13, 13.2)])
    root = page(PIANO, pedals=presses)
    expected = [(1, 0, "start"), (1, 4, "stop"), (2, 0, "start"), (2, 4, "stop")]
    assert typed(root, ".//pedal") == expected
    assert {mark.findtext("staff") for mark in root.iterfind(".//direction[direction-type]")} >= {
        "2"
    }
    assert page(PIANO, settings=Settings(pedal=False), pedals=presses).find(".//pedal") is None


def test_quick_pedalling_is_shown_once_and_then_left_to_the_player():
    root = page(PIANO, pedals=pedalled([(at + 0.2, at + 1.05) for at in range(16)]))
    assert len(root.findall(".//pedal[@type='start']")) == 4
    assert [(bar, each.text) for bar, _, each in placed(root, ".//words")] == [(2, "sim.")]


def freely(stretches, settings=None, click=False, chord=(0,), **fields):
    """Quarter notes, each taking its stretch times the usual time."""
    performance, rhythm = take(
        [
            k._replace(pitch=k.pitch + up)
            for k in line("1 " * len(stretches), touch=0.8)
            for up in chord
        ]
    )
    seconds = 1 + QUARTER * np.cumsum([0, *stretches])
    performance = replace(
        performance,
        onsets=seconds[:-1].repeat(len(chord)),
        offsets=seconds[1:].repeat(len(chord)) - 0.1,
    )
    rhythm = replace(
        rhythm,
        tempo_map=TempoMap(np.arange(len(seconds), dtype=float), seconds),
        reading=replace(rhythm.reading, click=click),
        **fields,
    )
    return ET.fromstring(musicxml_bytes(score_of(performance, rhythm, settings or Settings())))


def words(root):
    return [(bar, each.text) for bar, _, each in placed(root, ".//words") if each.text.strip()]


def metronomes(root):
    return [(bar, int(each.text)) for bar, _, each in placed(root, ".//per-minute")]


def test_a_ritardando_plays_back_and_ends_a_tempo():
    stretches = [1] * 16 + [*np.linspace(1.05, 1.6, 8)] + [1] * 16
    root = freely(stretches)
    (bar, word), resumed = words(root)
    assert (bar in (4, 5), word, resumed) == (True, "rit.", (7, "a tempo"))
    tempos = [float(each.get("tempo")) for _, _, each in placed(root, "sound[@tempo]")]
    assert tempos[:-1] == sorted(tempos[:-1], reverse=True)
    assert tempos[-2:] == pytest.approx([100 / 1.6, 100], rel=0.06)
    assert not words(freely(stretches, Settings(tempo_words=False)))


def test_an_accelerando_that_stays_gets_a_new_metronome_mark():
    root = freely([1] * 16 + [*np.linspace(0.97, 0.625, 16)] + [0.625] * 24)
    assert [word for _, word in words(root)] == ["accel."]
    assert metronomes(root) == [(1, 100), (9, 160)]


def test_ordinary_rubato_gets_no_words_or_fermatas():
    swell = 1 + 0.1 * np.sin(np.arange(96) * np.pi / 8)
    root = freely(swell * np.random.default_rng(2).normal(1, 0.05, 96))
    assert not words(root)
    assert root.find(".//fermata") is None


@pytest.mark.parametrize(("click", "chord"), [(False, (0, 4, 7)), (True, (0,))])
def test_a_stop_in_the_beat_is_a_fermata_and_no_ritardando(click, chord):
    stretches = [1] * 15 + [3.5] + [1] * 16
    root = freely(stretches, click=click, chord=chord)
    assert placed(root, ".//fermata")[-1][:2] == (4, 3)
    assert {bar for bar, _, _ in placed(root, ".//fermata")} == {4}
    assert not words(root)
    assert freely(stretches, Settings(fermatas=False), click, chord).find(".//fermata") is None
    assert freely(stretches).find(".//fermata") is None


@pytest.mark.parametrize(
    ("middle", "marks"),
    [([1.25] * 40, [(1, 100), (11, 80), (21, 100)]), ([1.08] * 40, []), ([1.25] * 16, [])],
)
def test_a_sudden_tempo_is_marked_if_it_is_clear_and_lasts(middle, marks):
    found = metronomes(freely([1] * 40 + middle + [1] * 40))
    assert found == marks if marks else len(found) == 1


def test_each_section_has_its_own_tempo():
    root = freely([1.25] * 16 + [0.8] * 16, sections=(Fraction(16),))
    assert metronomes(root) == [(1, 80), (5, 125)]


@pytest.mark.parametrize(("near", "far", "way"), [(72, 93, "down"), (48, 24, "up")])
def test_an_octave_line_covers_a_stretch_far_off_the_staff(near, far, way):
    keys = [*line("1 " * 6, pitches=(near,)), *line("1 " * 6, pitches=(far, far + 2), start=6)]
    keys += line("1 " * 4, pitches=(near,), start=12)
    assert typed(page(keys), ".//octave-shift") == [(2, 2, way), (3, 4, "stop")]
    assert page(keys, settings=Settings(octave_lines=False)).find(".//octave-shift") is None


def test_one_high_note_and_a_flutes_top_octave_keep_their_ledger_lines():
    assert page(line("1 " * 8, pitches=(72, 72, 72, 72, 91))).find(".//octave-shift") is None
    flute = page(line("1 " * 8, pitches=(91, 93)), instruments=(Instrument(program=73),))
    assert flute.find(".//octave-shift") is None


def joined_rests(root):
    return [(bar, int(each.text)) for bar, _, each in placed(root, ".//multiple-rest")]


def test_empty_bars_are_joined_up_to_a_rehearsal_mark():
    keys = line("4 -4 4 -24 4")
    assert joined_rests(page(keys)) == [(4, 6)]
    assert joined_rests(page(keys, markers=(Text(1 + 20 * QUARTER, "B"),))) == [(4, 2), (6, 4)]
    assert not joined_rests(page(keys, settings=Settings(multi_rests=False)))
    other = Key(16, 3.9, 60, part=1)
    band = (Instrument(program=73), Instrument(program=40))
    assert joined_rests(page([*keys, other], instruments=band)) == [(6, 4), (6, 4)]


def test_a_beam_stands_for_a_bracket_and_running_triplets_lose_their_number():
    root = page(line("1/3 " * 12 + "2/3 1/3 1", touch=0.9), "2/4")
    looks = [(t.get("bracket"), t.get("show-number")) for t in root.iterfind(".//tuplet[@bracket]")]
    assert looks == [("no", None)] * 2 + [("no", "none")] * 2 + [("yes", None)]


def paused(seconds, fermata, keys_held, knots):
    """Sixteen bars for piano, with time outside the beat before the eighth quarter of the tune."""
    keys = [*line("1 " * 64, 1.03, (72, 74, 76, 79)), *line("2 " * 32, pitches=(48, 55))]
    performance, rhythm = take(
        keys, pedals=pedalled([(at + 0.2, at + 4.05) for at in range(0, 64, 4)])
    )
    due = 1 + 32 * QUARTER

    def delayed(times, since=due - 1e-6):
        return times + seconds * (np.asarray(times) > since)

    quarters = np.sort([*range(65), *knots])
    performance = replace(
        performance,
        onsets=delayed(performance.onsets),
        offsets=delayed(performance.offsets, due - 0.15 if keys_held else due),
        pedals=tuple(Pedal(0, *delayed(press[1:])) for press in performance.pedals),
    )
    rhythm = replace(
        rhythm,
        tempo_map=TempoMap(quarters, delayed(1 + QUARTER * quarters)),
        reading=replace(rhythm.reading, click=False),
        pauses=(Pause(due, due + seconds, Fraction(32), fermata),) if seconds else (),
    )
    return musicxml_bytes(score_of(performance, rhythm))


@pytest.mark.parametrize("keys_held", [False, True])
@pytest.mark.parametrize("knots", [(), (31.99,)])
def test_a_hesitation_leaves_no_trace_and_a_held_chord_only_its_fermata(keys_held, knots):
    steady = paused(0, False, keys_held, knots)
    assert paused(2.5, False, keys_held, knots) == steady
    root = ET.fromstring(paused(2.5, True, keys_held, knots))
    assert [mark[:2] for mark in placed(root, ".//fermata")] == [(8, 2), (8, 3)]
    assert read_back(root) == read_back(ET.fromstring(steady))
    assert not words(root)


def test_a_fermata_on_the_last_chord_stands_where_it_is_struck():
    root = freely([1] * 8, pauses=(Pause(5.8, 7.0, Fraction(12), True),))
    assert [mark[:2] for mark in placed(root, ".//fermata")] == [(2, 3)]


def test_a_fermata_stands_on_the_chord_and_not_on_the_rest_after_it():
    performance, rhythm = take(line("1 1 -2 1 1 2"))
    rhythm = replace(rhythm, pauses=(Pause(3.39, 3.4, Fraction(4), True),))
    root = ET.fromstring(musicxml_bytes(score_of(performance, rhythm)))
    assert [mark[:2] for mark in placed(root, ".//fermata")] == [(1, 1)]


def test_a_controller_makes_a_hairpin_within_held_notes():
    seconds = 1 + QUARTER * np.arange(0, 32, 0.25)
    swell = Expression(0, seconds, np.interp(seconds, seconds[[32, 96]], (40, 120)))
    root = page(line("4 " * 8, touch=1), instruments=(Instrument(program=40),), expression=(swell,))
    assert [kind for _, _, kind in typed(root, ".//wedge")] == ["crescendo", "stop"]
    assert [level for _, _, level in levels(root)] == ["p", "f"]


@pytest.mark.parametrize(("program", "longest"), [(40, 4), (73, 8)])
def test_no_slur_is_longer_than_a_bow_or_a_breath(program, longest):
    keys = line("1 " * 32, 1.03, (67, 69, 71, 74, 72, 76, 74))
    ends = typed(page(keys, instruments=(Instrument(program=program),)), ".//slur")
    quarters = np.diff([4 * bar + place for bar, place, _ in ends])[::2] + 1
    assert longest / 2 < QUARTER * max(quarters) <= longest


@pytest.mark.parametrize("seed", range(6))
def test_bars_that_were_played_alike_get_the_same_slurs_and_staccatos(seed):
    rng = np.random.default_rng(seed)
    touches = (1.05, 1.05, 1.0, 0.7, 0.45, 0.45)
    bars = line("1/2 1/2 1/2 1/2 1 1 " * 12, 1, (72, 74, 76, 77, 79, 67))
    keys = [
        k._replace(held=k.held * rng.normal(touches[at % 6], 0.06)) for at, k in enumerate(bars)
    ]
    root = page(keys)
    marks = [
        [(n.find(".//slur") is None, n.find(".//staccato") is None) for n in bar.iter("note")]
        for bar in root.iter("measure")
    ]
    assert all(bar == marks[0] for bar in marks[:-1])
    assert root.find(".//slur") is not None


def test_a_bar_that_is_played_otherwise_keeps_its_own_marks():
    bars = line("1 1 1 1 " * 6, 1.03, (72, 74, 76, 77))
    root = page([key._replace(held=0.35) if key.position // 4 == 2 else key for key in bars])
    assert {bar for bar, _, _ in placed(root, ".//staccato")} == {3}
    assert [bar for bar, _, kind in typed(root, ".//slur") if kind == "start"] == [1, 2, 4, 5, 6]
