"""Written lengths, voices and ornaments from the way keys were held."""

import math
from itertools import pairwise

import pytest
from pages import QUARTER, Key, line, page, read_back, symbols

from rhythmtx.core.performance import Pedal
from rhythmtx.core.settings import Settings

TUNE = "1 1/2 1/2 3/4 1/4 1 1/2 1/2 1 2"
PLAIN = "4 8 8 8. 16 4 | 8 8 4 2"


@pytest.mark.parametrize("touch", [0.65, 0.8, 1.0, 1.15, 1.25, 0.0, math.nan])
def test_touch_does_not_change_the_values(touch):
    root = page(line(TUNE, touch))
    assert symbols(root) == PLAIN
    assert {voice.text for voice in root.iter("voice")} == {"1"}


def test_short_notes_in_a_row_are_staccato_not_rests():
    assert symbols(page(line("1 1 1 1 1 1 1 -1", touch=0.3))) == "4' 4' 4' 4' | 4' 4' 4' 4r"


def test_a_bars_like_values_are_all_dotted_or_none():
    shares = (0.3, 0.3, 0.6, 0.3, 0.3, 0.3, 0.6, 0.3, 0.3, 0.3, 0.7, 0.8, 0.7, 0.3, 0.7, 0.8)
    keys = [
        key._replace(held=share / 2) for key, share in zip(line("1/2 " * 16), shares, strict=True)
    ]
    assert symbols(page([*keys, Key(8, 3.8, 62)])) == "8' " * 8 + "| " + "8 " * 8 + "| 1"


def test_a_key_let_go_early_under_the_pedal_is_a_full_note():
    keys = line("2 2 1 1 2 2 2 4", touch=0.3)
    beats = [float(key.position) for key in keys] + [16]
    pedals = tuple(Pedal(0, 1.08 + QUARTER * a, 1 + QUARTER * b) for a, b in pairwise(beats))
    assert symbols(page(keys, pedals=pedals)) == "2 2 | 4 4 2 | 2 2 | 1"
    assert "r" in symbols(page(keys))


def test_real_rests_stay():
    root = page(line("1 -1 1 1 2 -2 1/2 1/2 -1 1/2 -1/2 1 -4 4"))
    assert symbols(root) == "4 4r 4 4 | 2 2r | 8 8 4r 8 8r 4 | barr | 1"


def test_notes_that_are_all_followed_by_rests_keep_them():
    assert symbols(page(line("1 -1 " * 8))) == " | ".join(["4 4r 4 4r"] * 4)


def test_a_note_without_a_release_stops_at_the_bar_line_before_a_long_gap():
    assert symbols(page(line("2 10 4", touch=math.nan))) == "2 2 | barr | barr | 1"


def test_the_shortest_value_holds_for_rests_too():
    keys = line("1 1 1/2 -3/2 4")
    assert symbols(page(keys)) == "4 4 8 8r 4r | 1"
    assert symbols(page(keys, settings=Settings(shortest=4))) == "4 4 4 4r | 1"


@pytest.mark.parametrize("gate", [0.75, 0.8, 0.95])
def test_a_sequencers_fixed_gate_is_not_written_as_rests(gate):
    assert symbols(page(line("1 1 1 1 2 2 1 1 2", gate), exact=True)) == "4 4 4 4 | 2 2 | 4 4 2"


def test_a_held_note_gets_a_second_voice_in_its_bar_alone():
    keys = [*line("1 1 1 1 1 1 2", pitches=(72, 74, 76)), Key(0, 3.9, 67)]
    root = page(keys, settings=Settings(split=60))
    assert symbols(root, "1") == "4 4 4 4 | 4 4 2"
    assert symbols(root, "2") == "1 | "
    stems = {
        note.findtext("voice"): note.findtext("stem")
        for note in root.find("part/measure").iter("note")
    }
    assert (stems["1"], stems["2"]) == ("up", "down")


def test_three_lines_on_a_staff_get_three_voices_with_the_outer_ones_first():
    keys = line("1 " * 16, 0.97, (77, 76, 74, 76)) + line("2 " * 8, 0.97, (72, 71))
    root = page(keys + line("4 " * 4, 0.97, (67, 65)), settings=Settings(split=60))
    voices = [symbols(root, voice) for voice in "1234"]
    assert voices == [" | ".join([bar] * 4) for bar in ("4 4 4 4", "1", "2 2", "")]


def test_lines_that_take_turns_keep_their_voices():
    upper = line("1/2 1/2 1/2 1/2 2 " * 4, 0.97, (74, 76, 77, 76, 74))
    lower = line("2 1/2 1/2 1/2 1/2 " * 4, 0.97, (67, 65, 67, 69, 65))
    root = page(upper + lower, settings=Settings(split=60))
    assert symbols(root, "1") == " | ".join(["8 8 8 8 2"] * 4)
    assert symbols(root, "2") == " | ".join(["2 8 8 8 8"] * 4)


def test_no_rest_is_shown_over_a_voice_that_fills_the_bar():
    root = page([*line("2 2", pitches=(74,)), Key(0, 7.9, 67)], settings=Settings(split=60))
    (rest,) = root.findall("part/measure[2]/note[staff='1'][rest]")
    assert rest.get("print-object") == "no"


@pytest.mark.parametrize("split", [40, 57, 70])
def test_one_key_of_a_long_chord_may_be_held_longer(split):
    keys = [Key(0, 11.8, 55), Key(0, 7.8, 59), Key(0, 7.8, 62), Key(12, 3.8, 60)]
    notes = read_back(page(keys, settings=Settings(split=split)))
    assert [length for _, length, _ in notes] == [8, 8, 12, 4]


def test_a_chord_let_go_raggedly_stays_one_chord():
    keys = [Key(0, 1.5, 60), Key(0, 1.9, 64), Key(0, 1.7, 67), Key(2, 1.9, 65)]
    assert [length for _, length, _ in read_back(page(keys))] == [2, 2, 2, 2]


def test_a_brief_early_neighbour_is_a_grace_note():
    assert symbols(page([*line("2 2"), Key(2, 0.12, 64, early=0.08)])) == "2 8g 2"


def test_a_pitch_struck_twice_at_one_position_is_written_twice():
    for early in (0.0, 0.07):
        notes = read_back(page([Key(0, 4, 72), Key(0, 0.1, 72, early=early)]))
        assert [(start, pitch) for start, _, pitch in notes] == [(0, 72), (0, 72)]


@pytest.mark.parametrize(("step", "rolled"), [(0.04, 4), (0.008, 0)])
def test_only_a_wide_spread_is_a_roll(step, rolled):
    keys = [Key(0, 3.8, pitch, early=-step * at) for at, pitch in enumerate((64, 67, 72, 76))]
    root = page(keys, settings=Settings(split=60))
    assert len(root.findall(".//arpeggiate[@direction='up']")) == rolled
    assert root.find(".//grace") is None
