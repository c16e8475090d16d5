"""Takes whose tempo, metre and bar lines must come from the playing."""

import json
from fractions import Fraction as F

import numpy as np
import pytest
from playing import JIG, MARCH, STAMPED, WALTZ, click_of, play, positions, tune

from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Performance
from rhythmtx.core.settings import Settings
from rhythmtx.notation import notate
from rhythmtx.pipeline import find_rhythm


def rubato(quarters):
    return quarters + 0.35 * np.sin(quarters / 2)


@pytest.mark.parametrize("clock", [None, rubato])
@pytest.mark.parametrize(
    ("notes", "tempo", "metre", "pickup"),
    [(MARCH, 104, "4/4", 1), (WALTZ, 138, "3/4", 0), (JIG, 130, "6/8", 0)],
)
def test_tempo_metre_and_pickup_are_found(notes, tempo, metre, pickup, clock):
    performance, truth = play(notes, STAMPED, tempo, start=2.7, clock=clock)
    rhythm = find_rhythm(performance, Settings())
    reading = rhythm.reading
    assert (reading.click, str(reading.metre), reading.pickup) == (False, metre, pickup)
    assert positions(rhythm) == truth
    assert reading.tempo == pytest.approx(tempo, rel=0.08)
    np.testing.assert_allclose(
        rhythm.tempo_map.to_seconds(rhythm.quarters), performance.onsets, atol=0.12
    )


def test_a_pause_does_not_move_the_bar_lines():
    performance, truth = play(WALTZ, None, 138, clock=lambda q: rubato(q) + 1.1 * (q >= 24))
    assert positions(find_rhythm(performance, Settings())) == truth


def test_the_right_tempo_out_of_step_is_no_click():
    performance, truth = play(MARCH, STAMPED, 120, start=3.27)
    rhythm = find_rhythm(performance, Settings())
    assert (rhythm.reading.click, rhythm.reading.pickup, positions(rhythm)) == (False, 1, truth)


@pytest.mark.parametrize("forced", [True, False])
def test_a_flag_forces_either_way(forced):
    performance = play(MARCH, click_of(87 if forced else 100), start=3)[0]
    assert find_rhythm(performance, Settings(click=forced)).reading.click == forced


@pytest.mark.parametrize("scale", [F(1, 2), 2])
def test_a_given_tempo_sets_the_scale(scale):
    performance, truth = play(MARCH, STAMPED, 104)
    rhythm = find_rhythm(performance, Settings(tempo=float(104 * scale)))
    assert positions(rhythm) == [position * scale for position in truth]


@pytest.mark.parametrize("metre", ["3/4", "2/2", "6/8", "5/4", "7/8", "3/2", "1/4"])
def test_a_given_metre_and_pickup_are_obeyed(metre):
    settings = Settings(time_signature=Metre.parse(metre), pickup=F(1, 2))
    reading = find_rhythm(play(MARCH, STAMPED, 104)[0], settings).reading
    assert (str(reading.metre), reading.pickup) == (metre, F(1, 2))


@pytest.mark.parametrize(("pickup", "tempo"), [(1, 160), (0.5, 80)])
def test_a_given_pickup_tells_the_scale(pickup, tempo):
    performance, _ = play(MARCH, None, 160)
    reading = find_rhythm(performance, Settings(pickup=F(pickup))).reading
    assert reading.tempo == pytest.approx(tempo, rel=0.03)


def test_a_pickup_longer_than_a_usual_bar_is_obeyed():
    assert find_rhythm(play(MARCH, None)[0], Settings(pickup=F(7))).reading.pickup == 7


def test_a_given_odd_metre_is_tracked():
    notes = tune("60:1 64:1/2 65:1/2 67:1 72:2 | 71:1 69:1/2 67:1/2 65:1 62:2 " * 3)
    performance, truth = play(notes, None, clock=rubato)
    rhythm = find_rhythm(performance, Settings(time_signature=Metre(5, 4), tempo=100))
    assert (positions(rhythm), rhythm.reading.pickup) == (truth, 0)


def test_the_printed_flags_of_each_runner_up_give_that_reading(cli, tmp_path):
    performance = play(tune("60:1 62:1 64:1 65:1 67:1 69:1 71:1 72:1 " * 2), None, 97)[0]
    take = tmp_path / "take.txt"
    np.savetxt(take, performance.onsets)

    def readings(*flags):
        written = json.loads(cli("transcribe", take, "-f", "json", "-o", "-", *flags).stdout)
        return [written["reading"], *written["runners_up"]]

    first, *rivals = offered = readings()
    assert len({reading["flags"] for reading in offered}) == 4
    assert sum(reading["probability"] for reading in offered) <= 1.001
    for rival in rivals:
        chosen = readings(*rival["flags"].split())[0]
        assert rival["probability"] <= first["probability"]
        assert (chosen["time_signature"], chosen["pickup"]) == (
            rival["time_signature"],
            rival["pickup"],
        )
        assert chosen["tempo"] == pytest.approx(rival["tempo"], rel=0.05)


@pytest.mark.parametrize("swing", [None, True])
def test_swing_is_heard_without_a_click(swing):
    notes = tune("60:1/2 62:1/2 64:1/2 67:1/2 69:1 67:1/2 64:1/2 65:1/2 64:1/2 62:1/2 60:5/2 " * 4)

    def swung(quarters):
        return quarters // 1 + np.interp(quarters % 1, [0, 0.5, 1], [0, 0.66, 1])

    performance, truth = play(notes, STAMPED, 132, clock=swung)
    rhythm = find_rhythm(performance, Settings(swing=swing))
    assert (positions(rhythm), rhythm.reading.swing) == (truth, True)


@pytest.mark.parametrize("seed", range(40))
def test_any_onsets_give_a_position_for_every_note(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.choice([1, 2, 3, 8, 40]))
    gaps = rng.choice([0, 0.01, 0.04, 0.2, 0.5, 3, 200], count) * rng.uniform(0.5, 1.5, count)
    onsets = np.cumsum(gaps)
    performance = Performance(
        onsets,
        onsets + rng.choice([0, 0.1, 5, np.nan], count),
        np.sort(rng.integers(21, 109, count)),
        rng.integers(1, 128, count),
        np.zeros(count, dtype=np.int64),
        click=[None, STAMPED, click_of(33, [("7/16", 0), ("3/2", F(13, 3))])][seed % 3],
    )
    settings = Settings(
        click=[None, False, bool(performance.click)][rng.integers(3)],
        shortest=[None, 4, 16][rng.integers(3)],
        pickup=[None, F(1, 24), F(1)][rng.integers(3)],
        swing=[None, True][rng.integers(2)],
    )
    rhythm = find_rhythm(performance, settings)
    assert 0 <= rhythm.quarters[0] < rhythm.metres[0][1].bar
    assert (np.diff(rhythm.ticks) >= 0).all()
    assert ((rhythm.confidence >= 0) & (rhythm.confidence <= 1)).all()
    assert (np.diff(rhythm.tempo_map.seconds) > 0).all()
    assert len(notate(performance, rhythm, settings).notes) == count
