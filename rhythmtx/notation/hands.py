"""Shares a keyboard part between the staves.

A network weighs each note's staff, and notes that are alike pool its evidence. The best path then
cuts each slice in two, and keeps a line in one hand where the evidence is weak.
"""

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints, Singles
from rhythmtx.inference.columns import one_hot, ramps, side_by_side
from rhythmtx.inference.compiled import lean_kernel
from rhythmtx.inference.lstm import Network
from rhythmtx.inference.runs import framed, linked_runs, spread, steps
from rhythmtx.inference.windows import moving_mean
from rhythmtx.notation.learned import shipped_network
from rhythmtx.notation.likeness import mean_among_likes
from rhythmtx.notation.played import FAR, Played
from rhythmtx.notation.pulse import WEAKNESSES, Pulse

MIDDLE_C = 60
_SIDE = 0.075  # nats a semitone, up to an octave, for the staff on a note's side of middle C
_REACH = 16  # semitones: a tenth
_STRETCH = 8.0  # nats against a staff whose outermost note is beyond that
_HANDOVER = 1.5  # nats for passing a repeated key to the other hand; less for wider steps
_LINE_STEP = 6.0  # semitones over which that falls off
_SURE = 20.0  # nats with which a given staff sways the notes that are like its own
_GIVEN = 1e4
_PARTED_CHORD = 8.0  # nats against a cut through what one hand plainly holds
_FINGERS, _GRIP = 5, 9  # semitones between such a chord's neighbours, and across it, at the most
_HABIT, _CHORDS_AROUND = 0.7, 6  # share of the chords on each side that must be such too
_TOGETHER = 0.25  # share of their length within which its keys come up


def split_hands(
    notes: Played,
    pulse: Pulse,
    given: Ints,
    network: Network | None = None,
    stretch: float = _STRETCH,
) -> Ints:
    """0 for the upper staff and 1 for the lower. Notes are ordered; `given` is -1 where open."""
    if given.min() >= 0:
        return given
    odds = (network or shipped_network("hands"))(hand_features(notes, pulse, given))[:, 0]
    step, onward = notes.steps_ahead(-1, 1)
    told = np.where(given < 0, odds.astype(np.float64), _SURE * (2 * given - 1))
    lower = _with_likes(notes, pulse, step, onward, told)
    lower += _SIDE * (MIDDLE_C - notes.pitch).clip(-12, 12)
    # The network learned from editions that put both hands on one staff when they lie high or low.
    bottom, top = (
        notes.pitch[outer[notes.slice_of]] for outer in (notes.edges, notes.edges[1:] - 1)
    )
    lower += stretch * (1.0 * (top - notes.pitch > _REACH) - (notes.pitch - bottom > _REACH))
    lower = np.where(given < 0, lower, _GIVEN * (2 * given - 1))
    # A line goes from note to note where each is the other's nearest.
    before = notes.nearest(notes.slice_of - 1, notes.pitch) % len(notes)
    in_line = notes.nearest(notes.slice_of, notes.pitch[before]) == np.arange(len(notes))
    handover = np.where(in_line, _HANDOVER, 0) * np.exp(-abs(step) / _LINE_STEP)
    cuts = best_cuts(
        notes.edges, lower, before, handover, np.where(_within_a_grip(notes), _PARTED_CHORD, 0.0)
    )
    staves = np.arange(len(notes)) < cuts[notes.slice_of]
    return np.where(given < 0, staves, given)


def _within_a_grip(notes: Played) -> Bools:
    """(notes,) all but the lowest of three or four close notes that begin and end together.

    At most one other note is struck with them, and it stands apart.
    """
    held = notes.held
    alike = ~(abs(steps(held)) > _TOGETHER * np.maximum(held[1:], held[:-1]))
    first, last = linked_runs((notes.below[1:] <= _FINGERS) & alike).T
    grips = (last - first >= 2) & (notes.pitch[last] - notes.pitch[first] <= _GRIP)
    grips &= ~(notes.below[first] <= _FINGERS) & ~(notes.above[last] <= _FINGERS)
    grips &= notes.sizes[notes.slice_of[first]] <= last - first + 2
    gripped = np.bincount(notes.slice_of[first[grips]], minlength=len(notes.sizes))
    habit = np.zeros(len(gripped), dtype=np.bool_)
    chords = notes.sizes >= 3
    habit[chords] = moving_mean(gripped[chords].astype(np.float64), _CHORDS_AROUND) >= _HABIT
    grips &= habit[notes.slice_of[first]]
    within = np.zeros(len(notes), dtype=np.bool_)
    within[spread(first[grips] + 1, (last - first)[grips])] = True
    return within


def _with_likes(notes: Played, pulse: Pulse, step: Ints, onward: Ints, odds: Floats) -> Floats:
    """The mean of a note's own odds, its figure's, its key's nearby, and its exact repeats'."""
    at, bars = notes.slice_of, pulse.bar_of(notes.start)
    size = notes.sizes[at]
    place = (notes.start - pulse.bars[bars], np.arange(len(notes)) - notes.edges[at], size)
    likes = (
        ((*place, np.sign(step), np.sign(onward)), 4),  # bars within which it counts
        ((notes.pitch, size), 2),
        ((*place, notes.pitch, step, onward), int(bars[-1])),
    )
    means = [mean_among_likes(odds, traits, bars, reach) for traits, reach in likes]
    return np.asarray(sum(means, odds) / (1 + len(means)))


def hand_features(notes: Played, pulse: Pulse, given: Ints) -> Singles:
    """(notes, features)"""
    pitch, at = notes.pitch, notes.slice_of
    bottom, top = pitch[notes.firsts], pitch[notes.edges[1:] - 1]
    gaps = steps(framed(-np.inf, notes.positions, np.inf)) / pulse.resolution
    seconds = steps(framed(-np.inf, notes.struck[notes.firsts], np.inf))
    lifted = notes.positions.searchsorted(notes.release - pulse.resolution / 6)
    highest, lowest = _held_down(pitch, at, np.where(notes.held > 0, lifted, 0))
    near = notes.steps_ahead(-2, -1, 1, 2)
    return side_by_side(
        ramps(pitch, 30, 45, 53, 58, 62, 67, 75, 90),
        notes.is_bottom,
        notes.is_top,
        ramps(notes.below, 0, 5, 11, 14, 26),
        ramps(notes.above, 0, 5, 11, 14, 26),
        ramps(pitch - bottom[at], 0, 11, 14, 30),
        ramps(top[at] - pitch, 0, 11, 14, 30),
        ramps(notes.sizes[at], 1, 3, 8),
        ramps(highest - pitch, -16, 0, 16),
        ramps(pitch - lowest, -16, 0, 16),
        ramps(gaps[at], 0, 0.5, 2),
        ramps(gaps[1:][at], 0, 0.5, 2),
        ramps(seconds[at], 0, 0.2, 0.8),
        ramps(seconds[1:][at], 0, 0.2, 0.8),
        ramps(notes.held, 0, 0.2, 0.6, 2),
        ramps(np.where(notes.held > 0, lifted - at, np.nan), 1, 2, 6),
        one_hot(pulse.weakness(notes.positions)[at], WEAKNESSES),
        np.where(given < 0, 0, 4 * given - 2),
        *(ramps(step, -16, -3, 3, 16) for step in np.where(near == FAR, np.nan, near)),
        *(
            ramps(room, 0, 12, 36)
            for reach in (2, 8, 24)
            for room in (_highest(top, reach)[at] - pitch, pitch + _highest(-bottom, reach)[at])
        ),
    )


def _highest(values: Ints, reach: int) -> Ints:
    """Within `reach` items on each side."""
    highest = values.take(np.arange(-reach, len(values) + reach), mode="clip")
    covered = 1
    while more := min(covered, 2 * reach + 1 - covered):
        highest, covered = np.maximum(highest[more:], highest[:-more]), covered + more
    return highest


def _held_down(pitches: Ints, slices: Ints, lifted: Ints) -> tuple[Floats, Floats]:
    """(notes,) the highest and lowest earlier key still down at each note; NaN if there is none."""
    counts = np.minimum(np.maximum(lifted - slices - 1, 0), 16)  # a bar of sixteenths
    covered, held = spread(slices + 1, counts), pitches.repeat(counts)
    highest, lowest = np.full(slices[-1] + 1, -FAR), np.full(slices[-1] + 1, FAR)
    np.maximum.at(highest, covered, held)
    np.minimum.at(lowest, covered, held)
    none = np.where(lowest == FAR, np.nan, 0)
    return (highest + none)[slices], (lowest + none)[slices]


def best_cuts(edges: Ints, lower: Floats, before: Ints, handover: Floats, parting: Floats) -> Ints:
    """(slices,) the first note of each slice's upper staff.

    A note gains `lower` on the lower staff, and loses `handover` on another staff than its note
    `before`, which is in the previous slice. It loses `parting` if a cut lies just below it.
    """
    count = len(edges) - 1
    # Cut `cut` of slice `at` is state `cut + at`.
    totals = np.full(len(lower) + count, -np.inf)
    came_from = np.zeros(len(totals), dtype=np.int64)
    _weigh_cuts(edges, lower, before, handover, np.append(parting, 0.0), totals, came_from)
    cuts, earlier = [int(edges[-2] + totals[edges[-2] + count - 1 :].argmax())], came_from.tolist()
    for at in range(count - 1, 0, -1):
        cuts.append(earlier[cuts[-1] + at])
    return np.array(cuts[::-1])


@lean_kernel
def _weigh_cuts(
    edges: Ints,
    lower: Floats,
    before: Ints,
    handover: Floats,
    parting: Floats,
    totals: Floats,
    came_from: Ints,
) -> None:
    for at in range(len(edges) - 1):
        first, stop = edges[at], edges[at + 1]
        for last in range(edges[at - 1] if at else first, first + 1):
            total = totals[last + at - 1] if at else 0.0
            for note in range(first, stop):
                total -= handover[note] if before[note] < last else 0.0
            for cut in range(first, stop + 1):
                if total - parting[cut] > totals[cut + at]:
                    totals[cut + at], came_from[cut + at] = total - parting[cut], last
                if cut < stop:
                    total += lower[cut] + (handover[cut] if before[cut] < last else -handover[cut])
