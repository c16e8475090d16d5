"""Time outside the beat: hesitations, fermatas and restarts."""

from dataclasses import replace

import numpy as np
import pytest
from false_starts import with_false_start
from playing import JIG, MARCH, WALTZ, click_of, play, positions

from rhythmtx.core.constraints import Constraints
from rhythmtx.core.metre import Metre
from rhythmtx.core.settings import Settings
from rhythmtx.pipeline import find_rhythm, transcribe_performance


def stopping(notes, stops, tempo=96):
    """With so many quarters more before each position of `stops`."""
    return play(
        notes, None, tempo, clock=lambda q: q + sum(n * (q >= at) for at, n in stops.items())
    )


@pytest.mark.parametrize("notes", [WALTZ, JIG])
def test_hesitations_leave_no_trace(notes):
    performance, truth = stopping(notes, {7: 1.3, 19: 1.4, 30: 1.7})
    result = transcribe_performance(performance, Settings(ornaments=False))
    rhythm = result.rhythm
    assert (positions(rhythm), len(rhythm.metres)) == (truth, 1)
    assert [(pause.quarters, pause.fermata) for pause in rhythm.pauses] == [
        (7, False),
        (19, False),
        (30, False),
    ]
    np.testing.assert_allclose(
        rhythm.tempo_map.to_seconds(rhythm.quarters), performance.onsets, atol=0.1
    )


@pytest.mark.parametrize("click", [None, click_of(96)])
def test_a_marked_fermata_is_written_on_its_value(click):
    performance, truth = stopping(MARCH, {} if click else {16: 2})
    performance = replace(performance, click=click)
    marked = Constraints(fermatas=(truth.index(13), len(truth) - 1))
    rhythm = find_rhythm(performance, Settings(), marked)
    assert positions(rhythm) == truth
    assert [pause.fermata for pause in rhythm.pauses] == [True, True]
    assert rhythm.pauses[0].quarters == rhythm.position(truth.index(16))


@pytest.mark.parametrize(("start", "stop"), [(0, 6), (9, 14), (13, 19)])
def test_a_restart_begins_at_its_true_place_or_is_cleaned_away(start, stop):
    played, truth = play(WALTZ, None, 120)
    notes = (next(at for at, own in enumerate(truth) if own >= q) for q in (start, stop))
    take, *_ = with_false_start(played, *notes, "wrong note", np.random.default_rng(0), 2.5)
    settings = Settings(time_signature=Metre(3, 4))
    kept = transcribe_performance(take, settings)
    ((_, resumes),) = kept.rhythm.restarts
    again = kept.rhythm.quarters[take.onsets >= resumes]
    assert len(kept.rhythm.metres) == 1
    assert (again % 3).tolist() == [float(own % 3) for own in truth if own >= start]
    assert any("--clean" in line for line in kept.performance.warnings)
    assert positions(transcribe_performance(take, replace(settings, clean=True)).rhythm) == truth


@pytest.mark.parametrize("notes", [MARCH, WALTZ, JIG])
def test_the_rhythm_is_the_same_in_any_key(notes):
    performance = play(notes, None, jitter=0.03, clock=lambda q: q + 0.4 * np.sin(q / 2))[0]
    own, *others = (
        find_rhythm(replace(performance, pitches=performance.pitches + shift), Settings())
        for shift in (0, -5, 7)
    )
    for other in others:
        assert (other.ticks.tolist(), other.metres) == (own.ticks.tolist(), own.metres)
        assert other.unspoilt == pytest.approx(own.unspoilt, abs=1e-3)
