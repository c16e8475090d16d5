"""Transcribing real takes, which break the paper's assumptions, with its models."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Click
from rhythmtx.core.sampling import Sampling
from rhythmtx.core.settings import Beats, Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.markov.transcribe import find_rhythm
from rhythmtx.readers.performances import from_onsets

TUNE = np.array([3, 4, 5, 5.5, 6, 7.5, 8, 8.75, 9, 10, 12, 13, 13.5, 14, 15, 16])
STEADY = TempoMap.steady(100)


def take(quarters, tempo_map=STEADY, metre="4/4", pitches=None, click=True, noise=0.012):
    seconds = tempo_map.to_seconds(quarters) + np.random.default_rng(0).normal(
        0, noise, len(quarters)
    )
    pitches = 60 + np.arange(len(quarters)) % 12 if pitches is None else pitches
    beat = Click(tempo_map, ((Fraction(0), Metre.parse(metre)),), 480) if click else None
    return replace(from_onsets(np.sort(np.abs(seconds)), pitches=pitches), click=beat)


def rhythm_of(performance, model="MetMM2B", **given):
    return find_rhythm(performance, Settings(model=model, **given))


@pytest.mark.parametrize("model", ["NoteMM1", "MetMM2B", "MetMM3B", "PatMM1", "NoteMM1SD"])
@pytest.mark.parametrize("decode", ["paper", "posterior"])
def test_long_gaps_and_chords(model, decode):
    quarters = np.concatenate([TUNE, [16, 16, 41.5, 42, 42, 45, 145]])
    rhythm = rhythm_of(take(quarters, noise=0.008), model, sampling=Sampling(decode))
    assert rhythm.quarters.tolist() == quarters.tolist()
    assert (rhythm.reading.click, rhythm.reading.pickup) == (True, 1)


def test_the_tempo_map_and_metre_are_followed_and_silent_bars_dropped():
    slowing = TempoMap(np.array([0.0, 12, 18, 30]), np.array([0.0, 6, 11, 23]))
    rhythm = rhythm_of(take(TUNE + 4, slowing, "3/4"))
    assert rhythm.quarters.tolist() == (TUNE - 2).tolist()
    assert rhythm.metres == ((0, Metre(3, 4)),)
    assert rhythm.tempo_map.to_seconds(6.0) == pytest.approx(6.0)


def test_a_late_note_does_not_move_the_later_bar_lines():
    """One interval is a sixteenth too long, and no single one that follows makes up for it."""
    quarters = np.arange(40.0)
    played = quarters.copy()
    played[10:14] += [0.2, 0.15, 0.1, 0.05]
    assert rhythm_of(take(played), "NoteMM0").quarters[20:].tolist() == quarters[20:].tolist()


def test_a_tempo_replaces_a_tempo_map_that_was_not_played_to():
    played = replace(take(TUNE, TempoMap.steady(77, 0.31)), click=take(TUNE).click)
    rhythm = rhythm_of(played, tempo=77, time_signature=Metre(3, 4), pickup=Fraction(1))
    assert rhythm.quarters.tolist() == (TUNE - 1).tolist()
    assert (rhythm.reading.click, str(rhythm.reading.metre)) == (False, "3/4")
    assert np.abs(rhythm.tempo_map.to_seconds(rhythm.quarters) - played.onsets).max() < 0.05


@pytest.mark.parametrize("pickup", [Fraction(0), Fraction(5, 2), Fraction(1, 3)])
@pytest.mark.parametrize("tempo", [None, 100])
def test_the_pickup_is_obeyed(pickup, tempo):
    quarters = np.concatenate([[4 - float(pickup % 1 or 1)], TUNE[1:]])
    rhythm = rhythm_of(take(quarters, click=not tempo), pickup=pickup, tempo=tempo)
    assert rhythm.reading.pickup == pickup
    assert np.diff(rhythm.quarters) == pytest.approx(np.diff(quarters))


def test_beat_times_give_the_beat():
    beats = Beats(tuple(STEADY.to_seconds(np.arange(1, 18))), downbeats=(3, 7, 11, 15))
    assert rhythm_of(take(TUNE, click=False), beats=beats).quarters.tolist() == TUNE.tolist()


def test_the_shortest_value_is_obeyed():
    assert (rhythm_of(take(TUNE), shortest=8).quarters % 0.5 == 0).all()


def test_what_the_models_cannot_do_is_refused():
    with pytest.raises(InputError, match="--tempo"):
        rhythm_of(take(TUNE, click=False))
    with pytest.raises(SettingError, match="swing"):
        rhythm_of(take(TUNE), swing=True)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.one_of(st.floats(0, 0.3), st.floats(0, 30)), min_size=1, max_size=40),
    st.sampled_from(["NoteMM1", "MetMM1B", "PatMM0", "MetMM1SD"]),
    st.sampled_from([{}, {"tempo": 63}, {"shortest": 4}, {"pickup": Fraction(2, 3)}]),
)
def test_any_take_keeps_every_note_in_order(gaps, model, given):
    performance = take(np.cumsum(gaps), noise=0)
    rhythm = rhythm_of(performance, model, sampling=Sampling(chains=1, iterations=2), **given)
    assert len(rhythm.ticks) == len(rhythm.confidence) == len(gaps)
    assert 0 <= rhythm.quarters[0] < 4
    assert (np.diff(rhythm.ticks) >= 0).all()
    assert ((rhythm.confidence >= 0) & (rhythm.confidence <= 1)).all()
