from itertools import pairwise

import numpy as np
import pytest

from rhythmtx import SettingError
from rhythmtx.readers.onset_list import from_onsets
from rhythmtx.review.taps import tapped_bars


def take_of(downbeats, notes_a_bar=8):
    """Running notes over a bass note on each downbeat."""
    melody = np.interp(
        np.arange(0, len(downbeats) - 1, 1 / notes_a_bar), *zip(*enumerate(downbeats), strict=True)
    )
    onsets = np.concatenate([melody, downbeats])
    held = np.repeat([0.1, 0.9], [len(melody), len(downbeats)])
    return from_onsets(onsets, onsets + held, [72] * len(melody) + [40] * len(downbeats))


def spans(bars):
    return [(bar.start, bar.end) for bar in bars]


@pytest.mark.parametrize("seed", range(25))
def test_a_steady_lag_and_double_taps_change_nothing(seed):
    chance = np.random.default_rng(seed)
    downbeats = np.cumsum(chance.uniform(1.1, 2.4) * chance.uniform(0.9, 1.1, 8)).round(3)
    taps = downbeats + chance.uniform(0, 0.25) + chance.normal(0, 0.025, 8)
    doubles = chance.choice(taps, 3, replace=False) + chance.uniform(0.02, 0.24, 3)
    bars = tapped_bars(take_of(downbeats), [*taps, *doubles])
    assert spans(bars) == list(pairwise(downbeats))


def test_a_missed_tap_makes_no_long_bar():
    bars = tapped_bars(take_of(np.arange(8.0)), [at + 0.09 for at in (0, 1, 2, 4, 5, 6)])
    assert spans(bars) == [(0, 1), (1, 2), (4, 5), (5, 6)]


def test_a_tap_in_a_rest_marks_nothing():
    take = from_onsets([0, 1, 2, 2.5, 3.5, 4, 5])
    assert spans(tapped_bars(take, np.arange(6) + 0.2)) == [(0, 1), (1, 2), (4, 5)]
    with pytest.raises(SettingError, match="no tap"):
        tapped_bars(take, [9])
