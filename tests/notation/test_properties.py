"""What holds for any performance and any rhythm."""

import math
import xml.etree.ElementTree as ET
from collections import Counter
from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pages import VALUES, Key, read_back, score_of, take

from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Instrument
from rhythmtx.core.settings import Settings
from rhythmtx.notation import notate
from rhythmtx.ornaments import settle
from rhythmtx.writers.musicxml import musicxml_bytes

quick = settings(max_examples=80, deadline=None, derandomize=True, database=None)
metres = st.sampled_from(
    ["2/4", "3/4", "4/4", "2/2", "3/8", "6/8", "9/8", "12/8", "5/4", "7/8", "6/4", "5/16", "1/4"]
)


@st.composite
def played_keys(draw):
    grid = draw(st.sampled_from([1, 2, 4, 6, 24, 5, 7, 16, 60]))
    key = st.builds(
        Key,
        position=st.integers(0, 10 * grid).map(lambda tick: Fraction(tick, grid)),
        held=st.floats(0, 6) | st.just(math.nan),
        pitch=st.integers(12, 127) | st.sampled_from([60, 61]),
        early=st.floats(0, 0.1) | st.just(0.0),
        part=st.integers(0, 1),
        velocity=st.just(72),
    )
    return draw(st.lists(key, min_size=1, max_size=40))


def page(keys, metre, **options):
    return ET.fromstring(
        musicxml_bytes(score_of(*take(keys, metre, **options), Settings(ornaments=False)))
    )


def from_first(notes):
    origin = min(note[0] for note in notes)
    return sorted((note[0] - origin, *note[1:]) for note in notes)


@quick
@given(played_keys(), metres, metres, st.booleans())
def test_any_performance_gives_full_bars_and_every_note_once_in_its_place(keys, one, other, exact):
    changes = {0: one, 2 * Metre.parse(one).bar: other}
    root = page(keys, changes, exact=exact, instruments=(Instrument(), Instrument(program=40)))
    written = [(start, pitch) for start, _, pitch in read_back(root)]
    assert from_first(written) == from_first([(key.position, key.pitch) for key in keys])


@settings(quick, max_examples=40)
@given(played_keys(), metres, metres, st.integers(1, 40))
def test_a_change_of_metre_may_cut_a_bar_short(keys, one, other, sixteenths):
    keys = [key._replace(part=0) for key in keys]
    score = score_of(*take(keys, {0: one, Fraction(sixteenths, 4): other}), Settings())
    for bar, voices in zip(score.bars, score.parts[0].voices, strict=True):
        for voice in voices:
            lengths = [event.figure.length for event in voice.events]
            starts = [bar.downbeat + event.figure.start for event in voice.events]
            assert [*starts, bar.stop] == list(accumulate(lengths, initial=bar.start))
            tuplets = {event.figure.tuplet for event in voice.events} - {None}
            assert all(bar.downbeat + tuplet.stop <= bar.stop for tuplet in tuplets)


@st.composite
def written_notes(draw):
    """Up to six independent lines, each on pitches of its own."""
    grid = draw(st.sampled_from([1, 2, 3, 4, 5, 6, 8]))
    notes = []
    for lowest in range(40, 40 + 7 * draw(st.integers(1, 6)), 7):
        position = 0
        steps = st.tuples(st.sampled_from([0, 0, 0, 1, 5]), st.integers(1, 9), st.integers(0, 6))
        for rest, length, step in draw(st.lists(steps, min_size=1, max_size=10)):
            notes.append((Fraction(position + rest, grid), Fraction(length, grid), lowest + step))
            position += rest + length
    return notes


@quick
@given(written_notes(), metres)
def test_an_exactly_played_score_comes_back_unchanged(notes, metre):
    # Quantized lengths can only be as fine as the model's grid, which the onsets alone set here.
    grid = math.lcm(*(length.denominator for _, length, _ in notes))
    notes = [*notes, (Fraction(1, grid), Fraction(1, grid), 100)]
    # Not settled, since a quick broken chord that is held would become a roll.
    score = notate(*take([Key(*note) for note in notes], metre, exact=True), Settings())
    root = ET.fromstring(musicxml_bytes(score))
    assert Counter(from_first(read_back(root))) == Counter(from_first(notes))


PLAYERS = [
    *(Instrument(program=program) for program in (0, 25, 40, 73)),
    Instrument(program=19, staves=3),
]


@pytest.mark.parametrize("seed", range(20))
def test_any_player_has_every_note_where_the_settled_rhythm_puts_it(seed):
    rng = np.random.default_rng(seed)
    grid, sizes = (
        int(rng.choice([1, 2, 3, 4, 8])),
        [[1, 1, 2], [4, 4, 4, 3], [1, 1, 1, 4], [1, 6]][seed % 4],
    )
    keys = [
        Key(
            Fraction(at, grid),
            rng.choice([0.1, 0.95, 0.95, 2.5, math.nan]) / grid,
            pitch,
            rng.choice([0, 0, 0.06]),
        )
        for at in range(int(rng.integers(1, 60)))
        for pitch in 40 + rng.integers(1, 11, rng.choice(sizes)).cumsum()
    ]
    player = PLAYERS[seed % len(PLAYERS)]
    hands = rng.integers(-1, 3, len(keys)) if player.staves else None
    performance, rhythm = take(
        keys, rng.choice(["4/4", "6/8"]), seed % 3 == 0, instruments=(player,), hands=hands
    )
    settings = Settings(ornaments=False)
    root = ET.fromstring(musicxml_bytes(score_of(performance, rhythm, settings)))
    ticks = settle(performance, rhythm, settings).ticks.tolist()
    settled = [
        (Fraction(tick, rhythm.resolution), pitch)
        for tick, pitch in zip(ticks, performance.pitches, strict=True)
    ]
    assert from_first([(start, pitch) for start, _, pitch in read_back(root)]) == from_first(
        settled
    )


@pytest.mark.parametrize("shortest", [4, 8, 16, None])
@pytest.mark.parametrize("seed", range(6))
def test_no_length_rest_or_grace_note_is_finer_than_the_user_allows(shortest, seed):
    rng, grid = np.random.default_rng(seed), (shortest or 16) // 4
    keys = [
        Key(
            Fraction(at, grid),
            rng.choice([rng.uniform(0.05, 3), math.nan, 1 / 3, 0.1]),
            pitch,
            rng.choice([0, 0, 0.07]),
        )
        for at, pitch in zip(
            rng.integers(0, 30 * grid, 50).tolist(), rng.integers(40, 75, 50), strict=True
        )
    ]
    player = [*PLAYERS[:4], Instrument(drums=True), PLAYERS[0]][seed]
    played = take(keys, ("4/4", "3/4", "2/2")[seed % 3], seed > 3, instruments=(player,))
    root = ET.fromstring(
        musicxml_bytes(score_of(*played, Settings(shortest=shortest, triplets=bool(shortest))))
    )
    assert root.find(".//time-modification") is None
    finest = max(VALUES.index(each.text) for each in root.iter("type"))
    assert not shortest or 2**finest <= 2 * shortest
