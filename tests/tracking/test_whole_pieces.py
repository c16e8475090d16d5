"""Long takes without a click: changes, slips, fine values, doubt, and what the user says."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from playing import MARCH, STAMPED, WALTZ, click_of, play, positions, tune

from rhythmtx.core.constraints import Constraints, GivenBar, GivenMetre, GivenScale
from rhythmtx.core.metre import Metre, bars_through
from rhythmtx.core.settings import Settings
from rhythmtx.pipeline import find_rhythm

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


def oom_pah(bars, pattern, start=0):
    """A bass note at each `B` of a bar's `pattern` and a chord at each `c`, under a tune."""
    notes = []
    for index in range(bars):
        (bass, *upper), at = CHORDS[index % len(CHORDS)], start + index * len(pattern)
        for beat, kind in enumerate(pattern):
            struck = [bass - 5 * (beat > 0)] if kind == "B" else upper
            notes += [(F(at + beat), F(1), pitch) for pitch in struck]
        last = F(at + len(pattern) - 1)
        notes += [(F(at), last - at, upper[1] + 12), (last, F(1, 2), upper[0] + 12)]
        notes.append((last + F(1, 2), F(1, 2), upper[0] + 14))
    return notes


@pytest.mark.parametrize(("pause", "faster"), [(0, 1), (3, 1.3)])
def test_a_change_of_metre_and_tempo_is_followed(pause, faster):
    notes = oom_pah(36, "BcBc") + oom_pah(48, "Bcc", start=144)

    def clock(quarters):
        return np.where(quarters < 144, quarters, 144 + pause + (quarters - 144) / faster)

    performance, truth = play(notes, None, 132, clock=clock)
    rhythm = find_rhythm(performance, Settings())
    assert (metre_at(rhythm, 0), metre_at(rhythm, -1)) in (("4/4", "3/4"), ("2/4", "3/4"))
    lines = {at for at, place in zip(truth, places(rhythm), strict=True) if place == 0}
    assert {at for at in lines if at >= 144} == set(range(144, 288, 3))
    assert {at for at in lines if at < 144} in [set(range(0, 144, bar)) for bar in (4, 8)]
    assert bool(rhythm.sections) >= (faster > 1)


@pytest.mark.parametrize("plan", ["4x16 3x8 4x16", "3x8 4x8", "4x8 3x8", "4x8 5x8 4x8"])
def test_a_few_bars_in_another_metre_are_found_and_outlast_a_correction(plan):
    notes, changes, at = [], [], 0
    for beats, bars in (map(int, part.split("x")) for part in plan.split()):
        notes += oom_pah(bars, "Bcccc"[:beats], start=at)
        changes.append((at, Metre(beats, 4)))
        at += beats * bars
    performance, truth = play(notes, None, 112, clock=lambda q: q + 0.2 * np.sin(q / 2.5))
    assert list(find_rhythm(performance, Settings()).metres) == changes
    metre = changes[0][1]
    bar = GivenBar(note_at(truth, metre.bar), note_at(truth, 2 * metre.bar), metre)
    assert list(find_rhythm(performance, Settings(), Constraints(bars=(bar,))).metres) == changes


def test_a_dropped_beat_heals_within_two_bars():
    notes = accompanied(24, FOUR)
    notes = [(at - (at >= 48), held, pitch) for at, held, pitch in notes if not 47 <= at < 48]
    performance, truth = play(notes, None, 100, clock=lambda q: q + 0.3 * np.sin(q / 3))
    found = places(find_rhythm(performance, Settings(tempo=100)))
    wrong = [at for at, place in zip(truth, found, strict=True) if place != (at + (at >= 47)) % 4]
    assert all(39 <= at < 55 for at in wrong)


@pytest.mark.parametrize(
    ("metre", "pattern", "tempo"), [("5/4", "BccBc", 150), ("7/8", "BcBcBcc", 260)]
)
def test_odd_metres_are_found(metre, pattern, tempo):
    performance, truth = play(oom_pah(30, pattern), None, tempo, jitter=0.008)
    rhythm = find_rhythm(performance, Settings())
    assert str(rhythm.reading.metre) == metre
    assert [place == 0 for place in places(rhythm)] == [at % len(pattern) == 0 for at in truth]


def test_a_rhythm_that_returns_under_other_pitches_gives_the_bar():
    rng, found = np.random.default_rng(0), []
    for _ in range(6):
        values = 4 * ["1", "1/2", "1/2", "3/4", "1/4", "1", "1/2", "1/2", "1", "2"]
        pitches = rng.choice([60, 62, 64, 65, 67, 69], len(values))
        notes = tune(" ".join(map("{}:{}".format, pitches, values)))
        found.append(find_rhythm(play(notes, None)[0], Settings()).reading.metre.numerator)
    assert set(found) <= {2, 4}


@pytest.mark.parametrize(
    ("metre", "values", "tempo"), [("3/2", "2 1 1 2", 120), ("6/4", "2 1 2 1", None)]
)
def test_broad_metres_are_found(metre, values, tempo):
    """Only the tempo tells 3/2 from 3/4."""
    performance, truth = play(accompanied(16, values), None, 120)
    rhythm = find_rhythm(performance, Settings(tempo=tempo))
    assert (str(rhythm.reading.metre), positions(rhythm)) == (metre, truth)


@pytest.mark.parametrize("tempo", [84, 112])
def test_two_equally_common_values_keep_one_pulse(tempo):
    performance, truth = play(accompanied(16, THREE), None, tempo)
    rhythm = find_rhythm(performance, Settings())
    assert (str(rhythm.reading.metre), positions(rhythm)) == ("3/4", truth)


@pytest.mark.parametrize("parts", [5, 6])
def test_quintuplets_and_sextuplets_are_written(parts):
    values = "1 1/2 1/2 " + f"1/{parts} " * parts + "1"
    performance, truth = play(accompanied(12, values), None, 72, jitter=0.004)
    found = positions(find_rhythm(performance, Settings(time_signature=Metre(4, 4), tempo=72)))
    assert found == truth


def test_sixty_fourths_are_written():
    values = "1/2 1/4 1/8 1/8 1/2 1/4 1/16 1/16 1/16 1/16"
    performance, truth = play([*accompanied(12, values), (24, 2, 48)], None, 36, jitter=0.004)
    assert (
        positions(find_rhythm(performance, Settings(time_signature=Metre(2, 4), tempo=36))) == truth
    )


def test_a_trill_does_not_bend_the_beat():
    notes = accompanied(12, FOUR)
    trill = [(20 + F(step, 7), F(1, 7), 88 + 2 * (step % 2)) for step in range(1, 20)]
    performance, truth = play(notes + trill, None, 100, jitter=0.006)
    found = positions(find_rhythm(performance, Settings(tempo=100)))
    kept = [note for note, at in enumerate(truth) if at.denominator == 1]
    # Under the trill, a note may go with the trill's nearest one.
    assert all(abs(found[n] - truth[n]) <= F(1, 8) * (20 < truth[n] < 23) for n in kept)


def test_unmeant_notes_neither_open_the_piece_nor_steer_it():
    extra = [(F(-1, 8), F(1, 8), 12), (F(37, 3), F(1, 8), 13)]
    performance = play(extra + WALTZ, None, 138)[0]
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


def test_a_given_bar_renames_the_same_piece_at_another_tempo_too():
    def clock(quarters):
        return np.where(quarters < 144, quarters, 146 + (quarters - 144) * 1.5)

    performance, truth = play(oom_pah(96, "Bcc"), None, 150, clock=clock)
    assert find_rhythm(performance, Settings()).sections
    bar = GivenBar(note_at(truth, 30), note_at(truth, 33), Metre(3, 8))
    rhythm = find_rhythm(performance, Settings(), Constraints(bars=(bar,)))
    assert rhythm.metres == ((0, bar.metre),)


@pytest.mark.parametrize("click", [None, click_of(100)])
def test_a_metre_and_a_scale_hold_from_their_bar_on(click):
    performance, truth = play(accompanied(16, FOUR), click)
    note = note_at(truth, 33)
    rhythm = find_rhythm(
        performance,
        Settings(tempo=100, time_signature=Metre(4, 4)),
        Constraints(metres=(GivenMetre(note, Metre(2, 4)),)),
    )
    assert rhythm.metres == ((0, Metre(4, 4)), (32, Metre(2, 4)))
    rhythm = find_rhythm(
        performance,
        Settings(tempo=100, time_signature=Metre(4, 4)),
        Constraints(scales=(GivenScale(note, F(2)),)),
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
