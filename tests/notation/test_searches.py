"""Notation's kernels and array shortcuts, against brute force."""

from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest

from rhythmtx.core.metre import Metre
from rhythmtx.inference.switching import cheapest_path, cheapest_run
from rhythmtx.notation import voices
from rhythmtx.notation.grid import BarGrid
from rhythmtx.notation.hands import best_cuts
from rhythmtx.notation.lengths import best_ends
from rhythmtx.notation.played import FAR, Played
from rhythmtx.notation.pulse import Pulse
from rhythmtx.notation.voices import Stems, search_voices

seeds = pytest.mark.parametrize("seed", range(10))


def random_notes(rng, count):
    return Played.unplayed(rng.integers(58, 66, count), rng.integers(0, 4, count)).ordered()


@seeds
def test_the_cheapest_path(seed):
    rng = np.random.default_rng(seed)
    costs, changes = rng.random((5, 3)), rng.random((3, 3))

    def cost(path):
        return costs[range(5), path].sum() + sum(changes[step] for step in pairwise(path))

    assert tuple(cheapest_path(costs, changes)) == min(product(range(3), repeat=5), key=cost)


@seeds
def test_the_cheapest_run(seed):
    rng = np.random.default_rng(seed)
    costs, changes = rng.random((6, 3)), rng.random(6) / 2

    def cost(run):
        return costs[np.arange(6), run].sum() + changes[1:] @ (np.diff(run) != 0)

    assert tuple(cheapest_run(costs, changes)) == min(product(range(3), repeat=6), key=cost)


@seeds
def test_the_best_cuts_between_the_hands(seed):
    rng = np.random.default_rng(seed)
    notes = random_notes(rng, 8)
    before = notes.nearest(notes.slice_of - 1, notes.pitch) % 8
    lower, handover = rng.normal(size=8), rng.random(8) * (notes.slice_of > 0)
    parting = rng.random(8) * ~notes.is_bottom

    def gain(cuts):
        left = np.arange(8) < np.array(cuts)[notes.slice_of]
        return lower @ left - handover @ (left != left[before]) - parting[1:] @ np.diff(left)

    choices = product(*(range(first, stop + 1) for first, stop in pairwise(notes.edges)))
    assert tuple(best_cuts(notes.edges, lower, before, handover, parting)) == max(choices, key=gain)


@seeds
def test_the_best_ends_of_a_chord(seed):
    rng = np.random.default_rng(seed)
    candidates = [np.unique(rng.integers(1, 5, 3)) for _ in range(5)]
    edges, ends = np.cumsum([0, *map(len, candidates)]), np.concatenate(candidates)
    scores, parting = rng.normal(size=len(ends)), np.append(0, 2 * rng.random(4))

    def gain(chosen):
        return scores[[*chosen]].sum() - parting[1:] @ (np.diff(ends[[*chosen]]) != 0)

    choices = product(*(range(first, stop) for first, stop in pairwise(edges)))
    assert tuple(best_ends(edges, ends, scores, parting)) == max(choices, key=gain)


@seeds
def test_the_beam_finds_the_cheapest_voices_of_a_short_bar(seed):
    rng = np.random.default_rng(seed)
    starts, pitches, zeros = np.arange(4), rng.permutation(20)[:4], np.zeros(4, np.int64)
    ends, odds, cut = starts + rng.integers(1, 4, 4), rng.normal(size=4), rng.uniform(2, 9, 4)
    stems = Stems(starts, ends, 60.0 + pitches, 1 << pitches, zeros, zeros > 0, odds, cut, cut)

    def cost(choice):
        """The costs in `voices`, for one bar in which no two chords begin together."""
        lasts, total = {}, 0
        for chord, voice in enumerate(choice):
            start, last = starts[chord], lasts.get(voice)
            total += voices._USE[voice] + voices._ROLE * max(odds[chord] * (-1) ** (voice == 1), 0)
            if voice and (0 not in lasts or ends[lasts[0]] <= start):
                total += voices._UNDER_A_REST
            if last is None:
                total += voices._ENTRY[voice] + voices._GAP * (start > 0)
                total += voices._LEAP * voices._USUAL_LEAP
            else:
                total += voices._GAP * (ends[last] < start) + cut[last] * (ends[last] > start)
                total += voices._LEAP * min(abs(pitches[chord] - pitches[last]), 12)
            for other, last in lasts.items():
                deeper = voices._DEPTH[voice] - voices._DEPTH[other]
                if (pitches[chord] - pitches[last]) * deeper > 0:
                    total += voices._CROSSING if ends[last] > start else voices._OUT_OF_ORDER
            lasts[voice] = chord
        return total

    assert cost(search_voices(stems)) == pytest.approx(min(map(cost, product(range(4), repeat=4))))


@seeds
def test_neighbours_and_strikes(seed):
    notes = random_notes(np.random.default_rng(seed), 12)
    steps = notes.steps_ahead(1)[0]
    for note, again in enumerate(notes.next_strikes(never=99)):
        following = notes.pitch[notes.slice_of == notes.slice_of[note] + 1]
        assert abs(steps[note]) == min(abs(following - notes.pitch[note]), default=FAR)
        later = (notes.pitch == notes.pitch[note]) & (notes.start > notes.start[note])
        assert again == min(notes.start[later], default=99)


def test_the_pulse_has_the_grids_beats_and_bars():
    changes = {0: "4/4", 6: "6/8", Fraction(25, 2): "7/8"}
    metres = tuple((Fraction(at), Metre.parse(text)) for at, text in changes.items())
    grid, pulse, ticks = BarGrid(metres, 48), Pulse.through(metres, 48, 999), np.arange(1000)
    assert pulse.beats[pulse.beat_of(ticks)].tolist() == [grid.beat(tick)[0] for tick in ticks]
    assert pulse.bars[pulse.bar_of(ticks)].tolist() == [grid.bar(tick)[0] for tick in ticks]
    assert pulse.weakness(np.array([0, 96, 48, 24, 12, 6, 16, 312])).tolist() == [*range(7), 3]
