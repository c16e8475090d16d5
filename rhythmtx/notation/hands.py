"""Shares a keyboard part between the staves.

A network weighs each note's staff, and notes that are alike pool its evidence. The best path then
cuts each slice in two, and keeps a line in one hand where the evidence is weak.
"""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.inference.columns import one_hot, ramps, side_by_side
from rhythmtx.inference.compiled import kernel
from rhythmtx.inference.lstm import Network
from rhythmtx.notation.learned import shipped_network
from rhythmtx.notation.likeness import labels, mean_among_likes
from rhythmtx.notation.played import FAR, Played
from rhythmtx.notation.pulse import WEAKNESSES, Pulse

_MIDDLE_C = 60
_SIDE = 0.075  # nats a semitone, up to an octave, for the staff on a note's side of middle C
_REACH = 16  # semitones: a tenth
_STRETCH = 8.0  # nats against a staff whose outermost note is beyond that
_HANDOVER = 1.5  # nats for passing a repeated key to the other hand; less for wider steps
_LINE_STEP = 6.0  # semitones over which that falls off
_SURE = 20.0  # nats with which a given staff sways the notes that are like its own
_GIVEN = 1e4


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
    before, step = notes.nearest(notes.slice_of - 1, notes.pitch)
    lower = _with_likes(notes, pulse, step, np.where(given < 0, odds, _SURE * (2 * given - 1)))
    lower += _SIDE * (_MIDDLE_C - notes.pitch).clip(-12, 12)
    # The network learned from editions that put both hands on one staff when they lie high or low.
    bottom, top = (
        notes.pitch[outer[notes.slice_of]] for outer in (notes.edges, notes.edges[1:] - 1)
    )
    lower += stretch * (1.0 * (top - notes.pitch > _REACH) - (notes.pitch - bottom > _REACH))
    lower = np.where(given < 0, lower, _GIVEN * (2 * given - 1))
    # A line goes from note to note where each is the other's nearest.
    in_line = notes.nearest(notes.slice_of, notes.pitch[before])[0] == np.arange(len(notes))
    handover = np.where(in_line, _HANDOVER, 0) * np.exp(-abs(step) / _LINE_STEP)
    cuts = best_cuts(notes.edges, lower, before, handover)
    staves = np.arange(len(notes)) < cuts[notes.slice_of]
    return np.where(given < 0, staves, given)


def _with_likes(notes: Played, pulse: Pulse, step: Ints, odds: Floats) -> Floats:
    """The mean of a note's own odds, its figure's, its key's nearby, and its exact repeats'."""
    at, bars = notes.slice_of, pulse.bar_of(notes.start)
    size, onward = np.diff(notes.edges)[at], notes.nearest(at + 1, notes.pitch)[1]
    place = labels(notes.start - pulse.bars[bars], np.arange(len(notes)) - notes.edges[at], size)
    likes = (
        (labels(place, np.sign(step), np.sign(onward)), 4),  # bars within which it counts
        (labels(notes.pitch, size), 2),
        (labels(place, notes.pitch, step, onward), int(bars[-1])),
    )
    means = [mean_among_likes(odds, kinds, bars, reach) for kinds, reach in likes]
    return np.asarray(np.mean([odds, *means], axis=0))


def hand_features(notes: Played, pulse: Pulse, given: Ints) -> Singles:
    """(notes, features)"""
    pitch, at, edges = notes.pitch, notes.slice_of, notes.edges
    bottom, top = pitch[edges[:-1]], pitch[edges[1:] - 1]
    gaps = np.diff(notes.positions, prepend=-np.inf, append=np.inf) / pulse.resolution
    seconds = np.diff(notes.struck[edges[:-1]], prepend=-np.inf, append=np.inf)
    lifted = np.searchsorted(notes.positions, notes.release - pulse.resolution / 6)
    highest, lowest = _held_down(pitch, at, np.where(notes.held > 0, lifted, 0))
    columns = [
        ramps(pitch, 30, 45, 53, 58, 62, 67, 75, 90),
        np.isnan(notes.below),
        np.isnan(np.roll(notes.below, -1)),
        ramps(notes.below, 0, 5, 11, 14, 26),
        ramps(np.roll(notes.below, -1), 0, 5, 11, 14, 26),
        ramps(pitch - bottom[at], 0, 11, 14, 30),
        ramps(top[at] - pitch, 0, 11, 14, 30),
        ramps(np.diff(edges)[at], 1, 3, 8),
        ramps(highest - pitch, -16, 0, 16),
        ramps(pitch - lowest, -16, 0, 16),
        ramps(gaps[at], 0, 0.5, 2),
        ramps(gaps[at + 1], 0, 0.5, 2),
        ramps(seconds[at], 0, 0.2, 0.8),
        ramps(seconds[at + 1], 0, 0.2, 0.8),
        ramps(notes.held, 0, 0.2, 0.6, 2),
        ramps(np.where(notes.held > 0, lifted - at, np.nan), 1, 2, 6),
        one_hot(pulse.weakness(notes.positions)[at], WEAKNESSES),
        np.where(given < 0, 0, 4 * given - 2),
    ]
    for offset in (-2, -1, 1, 2):
        step = notes.nearest(at + offset, pitch)[1]
        columns.append(ramps(np.where(step == FAR, np.nan, step), -16, -3, 3, 16))
    for reach in (2, 8, 24):
        around = (np.arange(len(top))[:, None] + np.arange(-reach, reach + 1)).clip(0, len(top) - 1)
        columns.append(ramps(top[around].max(axis=1)[at] - pitch, 0, 12, 36))
        columns.append(ramps(pitch - bottom[around].min(axis=1)[at], 0, 12, 36))
    return side_by_side(*columns)


def _held_down(pitches: Ints, slices: Ints, lifted: Ints) -> tuple[Floats, Floats]:
    """(notes,) the highest and lowest earlier key still down at each note; NaN if there is none."""
    highest, lowest = np.full((2, slices[-1] + 1), np.nan)
    notes = np.arange(len(pitches))
    for ahead in range(1, 17):  # a bar of sixteenths
        notes = notes[lifted[notes] > slices[notes] + ahead]
        if not len(notes):
            break
        np.fmax.at(highest, slices[notes] + ahead, pitches[notes])
        np.fmin.at(lowest, slices[notes] + ahead, pitches[notes])
    return highest[slices], lowest[slices]


@kernel
def best_cuts(edges: Ints, lower: Floats, before: Ints, handover: Floats) -> Ints:
    """(slices,) the first note of each slice's upper staff.

    A note gains `lower` on the lower staff, and loses `handover` on another staff than its note
    `before`, which is in the previous slice.
    """
    count = len(edges) - 1
    # Cut `cut` of slice `at` is state `cut + at`.
    totals = np.full(len(lower) + count, -np.inf)
    came_from = np.zeros(len(totals), dtype=np.int64)
    for at in range(count):
        first, stop = edges[at], edges[at + 1]
        for last in range(edges[max(at - 1, 0)], first + 1):
            total = totals[last + at - 1] if at else 0.0
            for note in range(first, stop):
                total -= handover[note] * (before[note] < last)
            for cut in range(first, stop + 1):
                if total > totals[cut + at]:
                    totals[cut + at], came_from[cut + at] = total, last
                if cut < stop:
                    total += lower[cut] + handover[cut] * (1 if before[cut] < last else -1)
    cuts = np.zeros(count, dtype=np.int64)
    cuts[-1] = edges[-2]
    for cut in range(edges[-2], edges[-1] + 1):
        if totals[cut + count - 1] > totals[cuts[-1] + count - 1]:
            cuts[-1] = cut
    for at in range(count - 1, 0, -1):
        cuts[at - 1] = came_from[cuts[at] + at]
    return cuts
