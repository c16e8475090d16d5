"""Long takes without a click: changes, slips, fine values, doubt, and what the user says."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from playing import MARCH, STAMPED, WALTZ, click_of, play, positions, tune

from rhythmtx.core.constraints import Constraints, GivenBar, GivenMetre, GivenScale
from rhythmtx.core.metre import Metre, bars_through
from rhythmtx.core.settings import Settings
from rhythmtx.tracking.model import find_rhythm

CHORDS = ((48, 55, 64), (41, 57, 65), (43, 55, 62), (48, 55, 64), (45, 57, 64), (41, 57, 62))


def accompanied(bars, values, start=0):
    """Each bar has a bass note held through it, and its chord broken in `values`."""
    notes, bar = [], sum(map(F, values.split()))
    for index in range(bars):
        bass, *upper = CHORDS[index % len(CHORDS)]
        at = start + index * bar
        notes += [(at, bar, bass - 12), (at, bar, bass)]
        for step, value in enumerate(map(F, values.split())):
            notes.append((at, value, (*upper, bass + 24)[step % 3] + 12))
            at += value
    return notes


def places(rhythm):
    bars = bars_through(rhythm.metres, F(int(rhythm.ticks[-1]), rhythm.resolution))
    return [
        F(int(tick), rhythm.resolution) - bars[bar][0]
        for tick, bar in zip(rhythm.ticks, rhythm.bar_indices(), strict=True)
    ]


def metre_at(rhythm, note):
    bars = bars_through(rhythm.metres, F(int(rhythm.ticks[note]), rhythm.resolution))
    return str(bars[-1][1])


FOUR, THREE = "1 1/2 1/2 1 1/2 1/2", "1 1/2 1/2 1"


@pytest.mark.parametrize(("pause", "faster"), [(0, 1), (3, 1.3)])
def test_a_change_of_metre_and_tempo_is_followed(pause, faster):
    notes = accompanied(24, FOUR) + accompanied(32, THREE, start=96)

    def clock(quarters):
        return np.where(quarters < 96, quarters, 96 + pause + (quarters - 96) / faster)

    performance, truth = play(notes, None, 108, clock=clock)
    rhythm = find_rhythm(performance, Settings())
    assert [str(metre) for _, metre in rhythm.metres] == ["4/4", "3/4"]
    assert places(rhythm) == [at % 4 if at < 96 else at % 3 for at in truth]
    assert rhythm.sections == ((rhythm.metres[1][0],) if faster > 1 else ())


def test_a_dropped_beat_heals_within_two_bars():
    notes = accompanied(24, FOUR)
    notes = [(at - (at >= 48), held, pitch) for at, held, pitch in notes if not 47 <= at < 48]
    performance, truth = play(notes, None, 100, clock=lambda q: q + 0.3 * np.sin(q / 3))
    found = places(find_rhythm(performance, Settings(tempo=100)))
    wrong = [at for at, place in zip(truth, found, strict=True) if place != (at + (at >= 47)) % 4]
    assert all(39 <= at < 55 for at in wrong)


@pytest.mark.parametrize(
    ("metre", "values"), [("5/4", "1 1/2 1/2 1 1 1"), ("7/8", "1/2 1/2 1/2 1/2 1/2 1/2 1/2")]
)
def test_odd_metres_are_found(metre, values):
    performance, truth = play(accompanied(30, values), None, 132)
    rhythm = find_rhythm(performance, Settings())
    assert (str(rhythm.reading.metre), positions(rhythm)) == (metre, truth)


@pytest.mark.parametrize("parts", [5, 6])
def test_quintuplets_and_sextuplets_are_written(parts):
    values = "1/2 1/2 1/2 1/4 1/4 " + f"1/{parts} " * parts + "1"
    performance, truth = play(accompanied(12, values), None, 72, jitter=0.004)
    assert (
        positions(find_rhythm(performance, Settings(time_signature=Metre(4, 4), tempo=72))) == truth
    )


def test_sixty_fourths_are_written():
    values = "1/2 1/4 1/8 1/8 1/2 1/4 1/16 1/16 1/16 1/16"
    performance, truth = play(accompanied(12, values), None, 36, jitter=0.004)
    assert (
        positions(find_rhythm(performance, Settings(time_signature=Metre(2, 4), tempo=36))) == truth
    )


def test_a_trill_does_not_bend_the_beat():
    notes = accompanied(12, FOUR)
    trill = [(20 + F(step, 7), F(1, 7), 88 + 2 * (step % 2)) for step in range(1, 20)]
    performance, truth = play(notes + trill, None, 100, jitter=0.006)
    found = positions(find_rhythm(performance, Settings(tempo=100)))
    kept = np.flatnonzero(performance.pitches < 88)
    assert [found[note] for note in kept] == [truth[note] for note in kept]


def test_unmeant_notes_neither_open_the_piece_nor_steer_it():
    extra = [(F(-1, 8), F(1, 8), 12), (F(37, 3), F(1, 8), 13)]
    performance, truth = play(extra + WALTZ, None, 138)
    meant = performance.pitches > 20
    rhythm = find_rhythm(replace(performance, suspect=~meant), Settings())
    alone = find_rhythm(performance.keep(meant), Settings())
    assert rhythm.ticks[meant].tolist() == alone.ticks.tolist()
    assert rhythm.ticks[0] == rhythm.ticks[1]


def test_bars_without_evidence_are_doubted_more_than_plain_ones():
    plain = find_rhythm(play(accompanied(16, FOUR), None)[0], Settings())
    bare = find_rhythm(play(tune("60:1/2 " * 96), None)[0], Settings())
    assert bare.bar_confidence.mean() < 0.7 < plain.bar_confidence.mean()


def note_at(truth, position):
    return truth.index(position)


@pytest.mark.parametrize("click", [None, click_of(100)])
def test_one_given_bar_moves_every_bar_line_of_a_steady_take(click):
    performance, truth = play(accompanied(16, FOUR), click)
    bar = GivenBar(note_at(truth, 30), note_at(truth, 34))
    rhythm = find_rhythm(performance, Settings(), Constraints(bars=(bar,)))
    assert places(rhythm) == [(at + 2) % 4 for at in truth]


@pytest.mark.parametrize("click", [None, click_of(100)])
@pytest.mark.parametrize(("metre", "scale"), [("2/4", F(1, 2)), ("4/2", 2), ("12/16", F(3, 4))])
def test_one_given_bar_tells_the_metre_and_the_scale(click, metre, scale):
    values = "2/3 1/3 1/3 1/3 1/3 1 1/3 1/3 1/3" if metre == "12/16" else FOUR
    performance, truth = play(accompanied(16, values), click)
    bar = GivenBar(note_at(truth, 28), note_at(truth, 32), Metre.parse(metre))
    rhythm = find_rhythm(performance, Settings(), Constraints(bars=(bar,)))
    assert rhythm.metres == ((0, bar.metre),)
    assert positions(rhythm) == [at * scale for at in truth]


@pytest.mark.parametrize("click", [None, click_of(100)])
def test_a_metre_and_a_scale_hold_from_their_bar_on(click):
    performance, truth = play(accompanied(16, FOUR), click)
    note = note_at(truth, 33)
    rhythm = find_rhythm(
        performance, Settings(tempo=100), Constraints(metres=(GivenMetre(note, Metre(2, 4)),))
    )
    assert rhythm.metres == ((0, Metre(4, 4)), (32, Metre(2, 4)))
    rhythm = find_rhythm(
        performance, Settings(tempo=100), Constraints(scales=(GivenScale(note, F(2)),))
    )
    assert positions(rhythm) == [at + max(at - 32, 0) for at in truth]


@pytest.mark.parametrize("click", [None, STAMPED, click_of(104)])
@pytest.mark.parametrize("seed", range(12))
def test_any_constraints_are_obeyed(seed, click):
    rng = np.random.default_rng(seed)
    performance = play(MARCH if seed % 2 else WALTZ, click, 104, jitter=0.012 * (seed % 3 > 0))[0]
    chords = np.flatnonzero(np.diff(performance.onsets, prepend=-1) > 0.1)
    first, second, third, fourth, fifth = sorted(
        rng.choice(chords[: 8 + 3 * seed], 5, replace=False).tolist()
    )
    metre = Metre.parse(rng.choice(["2/4", "3/4", "6/8", "5/4", "11/8", "3/2", "6/16"]))
    place = F(int(rng.integers(0, 24)), 24)
    bars = (GivenBar(first, second, metre), GivenBar(third, fourth if seed % 2 else None))
    rhythm = find_rhythm(performance, Settings(), Constraints(bars=bars, places={fifth: place}))
    found, bar_of = places(rhythm), rhythm.bar_indices()
    assert (found[first], found[second], found[third], found[fifth]) == (0, 0, 0, place)
    assert (bar_of[second] - bar_of[first], metre_at(rhythm, first)) == (1, str(metre))
    assert not seed % 2 or (found[fourth], bar_of[fourth] - bar_of[third]) == (0, 1)
    assert (np.diff(rhythm.ticks) >= 0).all()
