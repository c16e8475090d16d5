"""Finds notes that are alike, so that a figure is written the same way each time."""

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.inference.runs import opens_run, run_edges, run_numbers, steps

_MIXER = 0x2545F4914F6CDD1D  # large and odd, so that each trait stirs the high bits of a key
_ANOTHER_TOUCH = 0.3  # share of a value between the lengths for which two like notes are held


def labels(*traits: Ints | Bools) -> Ints:
    """Numbers from 0 that are equal where all of the traits are."""
    order, opens = _grouped(traits)
    found = np.empty(len(order), dtype=np.int64)
    found[order] = opens.cumsum() - 1
    return found


def mean_among_likes(
    values: Floats, traits: tuple[Ints | Bools, ...], bars: Ints, reach: int
) -> Floats:
    """(notes,) the mean over the notes with its traits within `reach` bars. `bars` ascend."""
    order, opens = _grouped(traits)
    keys = opens.cumsum() * (bars[-1] + reach + 1) + bars[order]
    first, stop = keys.searchsorted(keys - reach), keys.searchsorted(keys + (reach + 1))
    sums, means = np.zeros(len(values) + 1), np.empty(len(values))
    values[order].cumsum(out=sums[1:])
    means[order] = (sums[stop] - sums[first]) / (stop - first)
    return means


def bar_figures(bars: Ints, places: Ints, lengths: Ints, pitches: Ints) -> Ints:
    """(notes,) equal in bars with one rhythm and one rise and fall. Notes are in order."""
    edges = run_edges(bars)
    contour = np.sign(pitches - np.concatenate(([0], pitches[:-1])))
    contour[edges[:-1]] = 0
    ranks = np.arange(len(bars)) - edges[:-1].repeat(steps(edges))
    marks = _hashed((ranks, places, lengths, contour))
    return np.add.reduceat(marks ^ (marks >> 29), edges[:-1])[run_numbers(edges)]


def played_alike(touches: Floats, *traits: Ints | Bools) -> Ints:
    """As `labels`, but notes with the same traits are parted where their touches lie far apart."""
    kinds = labels(*traits)
    keys = 2.0 * kinds + np.fmin(np.maximum(touches, 0), 1)
    order = keys.argsort()
    found = np.zeros(len(order), dtype=np.int64)
    found[order[1:]] = (steps(keys[order]) > _ANOTHER_TOUCH).cumsum()
    return found


def by_majority(choices: Bools, kinds: Ints) -> Bools:
    """What more than half of the notes of its kind chose."""
    return np.asarray((np.bincount(kinds, choices - 0.5) > 0)[kinds])


def _hashed(traits: tuple[Ints | Bools, ...]) -> Ints:
    """These wrap around, and so very rarely join two kinds."""
    keys = traits[0] * _MIXER
    for trait in traits[1:]:
        keys += trait
        keys *= _MIXER
    return keys


def _grouped(traits: tuple[Ints | Bools, ...]) -> tuple[Ints, Bools]:
    """An order in which the notes of each kind follow each other, and where each kind begins."""
    count = len(traits[0])
    low_bits = (1 << count.bit_length()) - 1
    keys = _hashed(traits) & ~low_bits | np.arange(count)  # a sort is far quicker than an argsort
    keys.sort()
    return keys & low_bits, opens_run(keys | low_bits)
