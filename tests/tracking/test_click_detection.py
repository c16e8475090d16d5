"""Whether a file's tempo map was played to, and whether the file is quantized."""

from dataclasses import replace

import numpy as np
import pytest
from playing import JIG, MARCH, STAMPED, WALTZ, click_of, play, tune

from rhythmtx.core.barlines import Origin, given_grids
from rhythmtx.core.chords import group_onsets
from rhythmtx.core.quantized import exact_ticks
from rhythmtx.core.settings import Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.readers.performances import read_performance
from rhythmtx.tracking.click_detection import chance_of_click
from rhythmtx.tracking.prior import load_prior
from rhythmtx.tracking.take import Take


def chance(take):
    observed = Take(take, group_onsets(take), Settings(), load_prior(None))
    return chance_of_click(observed, given_grids(take, Settings())[0])


@pytest.mark.parametrize("tempo", [66, 120, 171])
@pytest.mark.parametrize(("notes", "metre"), [(MARCH, "4/4"), (WALTZ, "3/4"), (JIG, "6/8")])
def test_a_loose_player_is_still_on_the_click(notes, metre, tempo):
    assert chance(play(notes, click_of(tempo, [(metre, 0)]), tempo, 6, jitter=0.025)[0]) > 0.9


@pytest.mark.parametrize("click", [STAMPED, click_of(110)])
@pytest.mark.parametrize("tempo", [71, 100, 116, 123, 150])
def test_a_steady_player_at_another_tempo_is_not(click, tempo):
    assert chance(play(WALTZ, click, tempo)[0]) < 0.1


def test_the_right_tempo_with_its_beats_elsewhere_is_no_click():
    assert chance(play(WALTZ, STAMPED, 120, start=4.37)[0]) < 0.5


def test_a_tempo_map_laid_on_free_runs_is_a_click_and_another_takes_is_not():
    rng = np.random.default_rng(0)
    maps = [TempoMap(np.arange(60.0), rng.uniform(0.6, 0.9, 60).cumsum()) for _ in range(2)]
    notes = [(beat + at, 0.1, 60) for beat in range(50) for at in (0, *rng.uniform(0.1, 0.9, 4))]
    take = play(notes, None, 60, start=0, jitter=0.003, clock=maps[0].to_seconds)[0]
    own, other = (replace(take, click=replace(STAMPED, tempo_map=one)) for one in maps)
    assert given_grids(own, Settings())[0].origin is Origin.ALIGNED
    assert chance(own) > 0.9 > 0.1 > chance(other)


def saved_at(resolution, notes, jitter, seed=0, rounding=np.rint):
    take, truth = play(notes, click_of(), jitter=jitter, seed=seed)
    onsets = rounding(take.onsets / 0.6 * resolution + 1e-6) / resolution * 0.6
    return replace(take, onsets=onsets, click=replace(take.click, resolution=resolution)), truth


@pytest.mark.parametrize("resolution", [24, 48, 96, 120, 192])
@pytest.mark.parametrize("jitter", [0.004, 0.008, 0.016])
def test_playing_at_a_coarse_resolution_is_never_copied_with_its_errors(resolution, jitter):
    for seed in range(20):
        take, truth = saved_at(resolution, MARCH[: 8 + seed], jitter, seed)
        if exact := exact_ticks(take, Settings()):
            assert ((exact[0] - exact[0][0]) / exact[1]).tolist() == truth


@pytest.mark.parametrize("rounding", [np.rint, np.floor])
@pytest.mark.parametrize("resolution", [24, 48, 96, 120, 480])
def test_a_quantized_file_at_a_coarse_resolution_is_exact(resolution, rounding):
    notes = tune(2 * ("60:1 62:7/8 64:1/8 " + "65:1/5 " * 5 + "67:1/3 69:2/3 72:2 71:2 "))
    take, truth = saved_at(resolution, notes, 0, rounding=rounding)
    ticks, per_quarter = exact_ticks(take, Settings())
    assert [(tick - ticks[0]) for tick in ticks] == [at * per_quarter for at in truth]


def test_drummers_at_the_default_tempo_are_on_the_click(shared):
    paths = sorted((shared / "scores/groove").glob("*_120_*"))
    found = [chance(read_performance(path, Settings())) > 0.5 for path in paths]
    assert sum(found) >= len(paths) - 3 > 50


def test_one_sparse_odd_tuplet_does_not_cost_a_quantized_file_its_exactness():
    take, truth = saved_at(480, tune("60:1 " * 12 + "62:3/13 64:10/13 65:1"), 0)
    ticks, per_quarter = exact_ticks(take, Settings())
    assert [(tick - ticks[0]) for tick in ticks] == [at * per_quarter for at in truth]
