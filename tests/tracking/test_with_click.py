"""Takes whose beat is given, by the file or by the user."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from playing import JIG, MARCH, STAMPED, WALTZ, click_of, play, positions, tune

from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import Metre
from rhythmtx.core.settings import Beats, Settings
from rhythmtx.pipeline import find_rhythm

FIGURES = {
    "eighth triplets": ("4/4", "60:1 62:1/3 64:1/3 65:1/3 67:1/2 65:1/2 64:1"),
    "quarter triplets": ("4/4", "60:2/3 62:2/3 64:2/3 65:1 67:1"),
    "sixteenth triplets": ("2/4", "60:1/2 62:1/6 64:1/6 65:1/6 67:1"),
    "thirty-seconds": ("2/4", "60:1/8 62:1/8 64:1/8 65:1/8 67:1/2 72:1"),
    "dotted": ("4/4", "60:3/4 62:1/4 64:3/4 65:1/4 67:3/4 69:1/4 67:1"),
    "five-four": ("5/4", "60:1 64:1/2 65:1/2 67:1 72:2"),
    "seven-eight": ("7/8", "60:1/2 62:1/2 64:1 67:1/2 65:1/2 62:1/2"),
    "three-two": ("3/2", "60:2 64:1 65:1 67:2"),
    "five-sixteen": ("5/16", "60:1/2 64:3/4"),
    "long notes": ("4/4", "60:1 64:39 67:4"),
    "chords": ("4/4", "48+60+64:1 50+62+65:1 52+64+67:2"),
}


@pytest.mark.parametrize("name", FIGURES)
def test_figures_come_back_as_written(name):
    metre, bar = FIGURES[name]
    click = click_of(90, [(metre, 0)])
    performance, truth = play(tune(f"{bar} " * 5), click, 90, start=float(Metre.parse(metre).bar))
    rhythm = find_rhythm(performance, Settings())
    assert positions(rhythm) == truth
    assert (rhythm.reading.click, str(rhythm.reading.metre)) == (True, metre)
    assert (rhythm.reading.pickup, rhythm.reading.swing) == (0, False)


@pytest.mark.parametrize("late", [-0.07, 0.05, 0.1])
def test_a_steadily_early_or_late_player_keeps_the_bar_lines(late):
    performance, truth = play(MARCH, click_of(), start=3 + late / 0.6)
    rhythm = find_rhythm(performance, Settings())
    assert (positions(rhythm), rhythm.reading.pickup, rhythm.reading.click) == (truth, 1, True)


def test_metre_changes_are_kept_and_silent_bars_dropped():
    notes = tune("60:2 64:2 | 67:1 65:1 64:1 | 62:3 | 60:1 64:1 67:2 | 72:4")
    click = click_of(100, [("4/4", 0), ("3/4", 12), ("4/4", 18)])
    rhythm = find_rhythm(play(notes, click, start=8)[0], Settings())
    assert [(start, str(metre)) for start, metre in rhythm.metres] == [
        (0, "4/4"),
        (4, "3/4"),
        (10, "4/4"),
    ]
    assert rhythm.tempo_map.to_seconds(0) == pytest.approx(4.8)


def test_a_click_at_the_default_tempo_is_still_a_click():
    assert find_rhythm(play(MARCH, STAMPED, 120, start=3)[0], Settings()).reading.click


def test_a_quantized_file_comes_out_exactly():
    notes = tune("60:1 " + "62:1/5 " * 5 + "64:1/16 65:15/16 67:2/3 69:1/3 72:1 " + "71:1/7 " * 7)
    performance, truth = play(notes, click_of(), jitter=0)
    rhythm = find_rhythm(performance, Settings())
    assert (positions(rhythm), rhythm.exact) == (truth, True)


def test_a_quantized_file_takes_the_users_bar_lines():
    performance, truth = play(MARCH, click_of(), jitter=0)
    rhythm = find_rhythm(performance, Settings(time_signature=Metre(3, 4), pickup=F(1, 2)))
    assert (positions(rhythm), rhythm.quarters[0]) == (truth, 2.5)


def swung(share):
    return lambda quarters: quarters // 1 + np.interp(quarters % 1, [0, 0.5, 1], [0, share, 1])


SWING = tune("60:1/2 62:1/2 64:1/2 67:1/2 69:1 67:1/2 64:1/2 | 65:1/2 64:1/2 62:1/2 60:5/2 " * 4)


@pytest.mark.parametrize("share", [0.6, 2 / 3])
def test_swing_is_written_straight(share):
    performance, truth = play(SWING, click_of(), clock=swung(share))
    rhythm = find_rhythm(performance, Settings())
    assert (positions(rhythm), rhythm.reading.swing) == (truth, True)


def test_swing_can_be_turned_off_or_on():
    rhythm = find_rhythm(play(SWING, click_of(), clock=swung(2 / 3))[0], Settings(swing=False))
    assert (positions(rhythm)[1], rhythm.reading.swing) == (F(2, 3), False)
    performance, truth = play(SWING, click_of())
    rhythm = find_rhythm(performance, Settings(swing=True))
    assert (positions(rhythm), rhythm.reading.swing) == (truth, True)


@pytest.mark.parametrize("early", [0.05, 0.08])
def test_a_grace_note_shares_its_main_notes_position(early):
    notes = tune("60:1 62:1 64:1 65:1 67:1 65:1 64:1 62:1 60:4")
    notes.insert(4, (4 - early / 0.6, early / 0.6, 69))
    rhythm = find_rhythm(play(notes, click_of(), jitter=0.004)[0], Settings())
    assert positions(rhythm) == [0, 1, 2, 3, 4, 4, 5, 6, 7, 8]


@pytest.mark.parametrize("jitter", [0, 0.01])
@pytest.mark.parametrize("shortest", [4, 8, 16])
def test_the_shortest_value_is_obeyed_without_drifting(shortest, jitter):
    notes = tune(f"{FIGURES['thirty-seconds'][1]} {FIGURES['eighth triplets'][1]} " * 4)
    performance, truth = play(notes, click_of(), jitter=jitter)
    found = positions(find_rhythm(performance, Settings(shortest=shortest, triplets=False)))
    assert all(position % F(4, shortest) == 0 for position in found)
    assert max(abs(a - b) for a, b in zip(found, truth, strict=True)) <= F(4, shortest)


def test_a_given_time_signature_finds_its_own_downbeat():
    performance, truth = play(WALTZ, click_of(), start=4)
    rhythm = find_rhythm(performance, Settings(time_signature=Metre(3, 4)))
    assert (positions(rhythm), rhythm.reading.pickup, rhythm.reading.click) == (truth, 0, True)


@pytest.mark.parametrize("pickup", [F(0), F(2), F(1, 2)])
def test_a_given_pickup_moves_the_bar_lines(pickup):
    performance, truth = play(MARCH, click_of(), start=3)
    rhythm = find_rhythm(performance, Settings(pickup=pickup))
    assert (positions(rhythm), rhythm.reading.pickup) == (truth, pickup)


def slowing(quarters):
    return quarters + 0.01 * quarters**2


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize(("notes", "metre", "beat"), [(WALTZ, "3/4", 1), (JIG, "6/8", 1.5)])
def test_beat_times_are_followed(notes, metre, beat, marked):
    performance, truth = play(notes, STAMPED, clock=slowing)
    seconds = tuple((4 + slowing(np.arange(0, 48, beat))) * 0.6)
    downbeats = tuple(range(0, len(seconds), round(3 / beat))) if marked else ()
    rhythm = find_rhythm(performance, Settings(beats=Beats(seconds, downbeats)))
    assert (positions(rhythm), rhythm.reading.pickup) == (truth, 0)
    assert str(rhythm.reading.metre) == metre


def test_notes_before_the_first_given_beat_are_a_pickup():
    performance, truth = play(MARCH, None, start=3)
    beats = Beats(tuple(np.arange(4, 52) * 0.6), (0, 4, 8))
    rhythm = find_rhythm(performance, Settings(beats=beats))
    assert (positions(rhythm), rhythm.reading.pickup) == (truth, 1)


def test_forcing_a_click_that_does_not_exist_is_refused():
    performance = replace(play(MARCH, None)[0], source="taps.csv")
    with pytest.raises(InputError, match=r"taps\.csv: has no tempo map"):
        find_rhythm(performance, Settings(click=True))


def test_a_repeat_corrects_a_slip():
    phrase = "60:3/4 64:3/4 67:1/2 69:1/4 67:1/4 65:1/2 64:1 | 62:3/4 65:3/4 59:1/2 60:2 "
    notes = tune(phrase * 6)
    slipped = [
        (at - 0.17 * (n == 34), length, pitch) for n, (at, length, pitch) in enumerate(notes)
    ]
    performance = play(slipped, click_of(), jitter=0.02)[0]
    truth = [position for position, _, _ in notes]
    assert positions(find_rhythm(performance, Settings())) == truth
    assert positions(find_rhythm(performance, Settings(adapt=False))) != truth


def test_plain_timing_is_read_without_the_network(monkeypatch):
    monkeypatch.delattr("rhythmtx.tracking.network.Network.activations")
    performance, truth = play(WALTZ, click_of(100, [("3/4", 0)]), 100, start=3)
    assert positions(find_rhythm(performance, Settings())) == truth
