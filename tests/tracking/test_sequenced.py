"""Files whose ticks are exact, but are not the notation; and their opposites."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from playing import JIG, MARCH, STAMPED, WALTZ, click_of, play, positions, tune

from rhythmtx.core.settings import Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.pipeline import find_rhythm

RIFF = tune(4 * "60:1/2 62:1/2 64:1/2 67:1/2 69:1 67:1/2 64:1/2 | 65:1/2 64:1/2 62:1/2 60:5/2 ")


def read(notes, click, tempo=100, start=4, clock=None, **settings):
    performance, truth = play(notes, click, tempo, start, jitter=0, clock=clock)
    return find_rhythm(performance, Settings(**settings)), truth


def swung(share):
    return lambda quarters: quarters // 1 + np.interp(quarters % 1, [0, 0.5, 1], [0, share, 1])


@pytest.mark.parametrize(
    ("share", "swing"), [(0.55, None), (0.6, None), (2 / 3, None), (0.75, True), (0.5, True)]
)
def test_exported_swing_is_written_straight(share, swing):
    rhythm, truth = read(RIFF, click_of(), clock=swung(share), swing=swing)
    assert (positions(rhythm), rhythm.reading.swing, rhythm.exact) == (truth, True, True)


@pytest.mark.parametrize(
    "bar",
    [
        "60:2/3 62:1/3 64:1/3 65:1/3 67:1/3 69:2/3 67:1/3 65:1",
        "60:3/4 62:1/4 " * 4,
        "60:2/3 62:2/3 64:2/3 " * 2 + "65:2 67:1 69:1",
    ],
)
def test_true_triplets_and_dotted_figures_stay(bar):
    rhythm, truth = read(tune(f"{bar} " * 8), click_of())
    assert (positions(rhythm), rhythm.reading.swing) == (truth, False)


@pytest.mark.parametrize(
    ("step", "ringing", "strum"),
    [
        (F(1, 24), True, True),
        (F(1, 16), True, True),
        (F(1, 16), False, False),
        (F(1, 8), True, False),
    ],
)
def test_a_strum_is_one_chord_and_an_arpeggio_is_not(step, ringing, strum):
    shape = (40, 47, 52, 56, 59, 64)
    notes = [
        (beat + string * step, 1 - string * step if ringing else step, pitch)
        for beat in range(16)
        for string, pitch in enumerate(shape[:: 1 - 2 * (beat % 2)])
    ]
    rhythm, truth = read(notes, click_of())
    assert positions(rhythm) == ([at // 1 for at in truth] if strum else truth)


@pytest.mark.parametrize(
    ("notes", "metre", "pickup"), [(MARCH, "4/4", 1), (WALTZ, "3/4", 0), (JIG, "6/8", 0)]
)
def test_a_pickup_at_tick_zero_is_found_and_a_downbeat_there_stays(notes, metre, pickup):
    rhythm, truth = read(notes, click_of(100, [(metre, 0)]), start=0)
    assert (positions(rhythm), rhythm.reading.pickup, rhythm.exact) == (truth, pickup, True)


@pytest.mark.parametrize("tempo", [80, 90, 150, 160])
def test_exact_notes_under_a_foreign_tempo_get_their_own_beat(tempo):
    rhythm, truth = read(WALTZ, STAMPED, tempo, start=6)
    assert (positions(rhythm), rhythm.reading.click, str(rhythm.reading.metre)) == (
        truth,
        False,
        "3/4",
    )
    assert rhythm.unspoilt < 1


@pytest.mark.parametrize(
    "bar", ["60:3/4 62:3/4 64:1/2 " * 2, "60:4", "60:1/3 64:1/3 67:1/3 " * 4, "60:3/2 64:3/2 67:1"]
)
def test_syncopations_long_notes_and_triplets_keep_the_files_beat(bar):
    rhythm, truth = read(tune(f"{bar} " * 8), STAMPED, 120)
    assert (positions(rhythm), rhythm.exact) == (truth, True)


def test_a_soloist_far_behind_a_bands_tempo_map_keeps_it_and_swings():
    rng = np.random.default_rng(0)
    beats = TempoMap(np.arange(80.0), (0.36 * rng.normal(1, 0.025, 80)).cumsum())
    steps = rng.choice([-3, -2, -1, 1, 2, 4], 112)
    line = [
        (F(at, 2), F(1, 2), 62 + int(steps[: at + 1].sum()) % 17)
        for at in range(112)
        if at % 16 < 13
    ]
    performance, truth = play(
        line, None, 60, 0, 0.012, clock=lambda q: beats.to_seconds(4 + swung(0.57)(q)) + 0.07
    )
    rhythm = find_rhythm(replace(performance, click=replace(STAMPED, tempo_map=beats)), Settings())
    assert (rhythm.reading.click, rhythm.reading.swing, rhythm.reading.pickup) == (True, True, 0)
    assert positions(rhythm) == truth
