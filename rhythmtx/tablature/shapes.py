"""The ways in which one hand can hold a chord, and how awkward each is.

Costs here and in the search are set by hand, in units of about one shift of position.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.tablature.necks import Neck

SILENT = -1
ANYWHERE = 0  # the position of a shape that has only open strings
FINGERS = 4
HEIGHT = 0.05  # the cost of each fret up the neck

_OVER_THE_BODY, _BODY = 0.15, 14  # more for each fret above that one, over the body
_FINGER = 0.1
_EASY_STRETCH, _STRETCH = 0.6, 3.0  # share of the reach that is free; the cost of all of it
_OUT_OF_POSITION = 0.6  # the little finger takes a fifth fret
_MUTED_STRING = 0.4  # between two that sound
_OPEN_AMONG_HIGH = 0.35  # for each fret above the third in a chord that has open strings too
_CROSSED = 0.8  # a lower note on a higher string
# Most usual shapes are usual because they are easy. These are, although open strings are easier.
_POWER_CHORDS, _USUAL = ([0, 2], [0, 2, 2]), 0.5

Shape = tuple[int, ...]
"""A string for each of a chord's pitches, or SILENT."""


class Grips(NamedTuple):
    """A row for each shape in each position, which is the fret of the index finger."""

    strings: Ints  # (grips, pitches)
    frets: Ints  # (grips, strings) SILENT where none is struck
    positions: Ints  # (grips,)
    costs: Floats  # (grips,)


@lru_cache(maxsize=4096)
def find_grips(
    neck: Neck, pitches: tuple[int, ...], fixed: tuple[int | None, ...], as_played: bool = False
) -> Grips | None:
    """For distinct ascending pitches, leaving out as few as will do, and none that is `fixed`.

    What was `as_played` may be out of one hand's reach: the other may have tapped it.
    """
    rows = []
    for shapes in _shapes_by_size(neck, pitches, fixed):
        for shape in shapes:
            frets = [SILENT] * len(neck.opens)
            for pitch, string in zip(pitches, shape, strict=True):
                if string != SILENT:
                    frets[string] = pitch - neck.opens[string]
            cost = _awkwardness(neck, frets)
            if cost < np.inf or as_played:
                cost = min(cost, 10) + _omission(shape)
                rows += [(shape, frets, at, cost + more) for at, more in _positions(neck, frets)]
        if rows:
            return Grips(*map(np.array, zip(*rows, strict=True)))
    return None


def fingers_needed(frets: list[int]) -> int:
    """The index finger may lie across its fret, and any other across three strings or more."""
    stopped = [fret for fret in frets if fret > 0]
    if not stopped:
        return 0
    low = min(stopped)
    under = [string for string, fret in enumerate(frets) if fret == low]
    fingers = len(under) if 0 in frets[under[0] :] else 1
    for fret in set(stopped) - {low}:
        own = [string for string, each in enumerate(frets) if each == fret]
        flat = len(own) >= 3 and own[-1] - own[0] == len(own) - 1
        fingers += 1 if flat else len(own)
    return fingers


def _shapes_by_size(
    neck: Neck, pitches: tuple[int, ...], fixed: tuple[int | None, ...]
) -> Iterator[Iterator[Shape]]:
    """Those that sound the most pitches first."""
    places = [neck.places(pitch) for pitch in pitches]
    needed = [at for at, string in enumerate(fixed) if string is not None]
    free = [at for at, string in enumerate(fixed) if string is None and places[at]]
    strings = len(neck.opens)
    if len(free) > strings + 2:  # a forearm on the keys; trying every choice would take hours
        free = free[:2] + free[-strings:]

    def extend(shape: Shape, sounding: set[int], stopped: tuple[int, ...]) -> Iterator[Shape]:
        at = len(shape)
        if at == len(pitches):
            yield shape
        elif at not in sounding:
            yield from extend((*shape, SILENT), sounding, stopped)
        else:
            for string, fret in places[at].items():
                held = (*stopped, fret) if fret and fixed[at] is None else stopped
                near = not held or neck.stretch(min(held), max(held)) <= 1
                if near and string not in shape and fixed[at] in (None, string):
                    yield from extend((*shape, string), sounding, held)

    for count in range(min(len(free), strings - len(needed)), -1, -1):
        chosen = combinations(free, count)
        yield (shape for some in chosen for shape in extend((), {*needed, *some}, ()))


def _awkwardness(neck: Neck, frets: list[int]) -> float:
    struck = [string for string, fret in enumerate(frets) if fret != SILENT]
    stopped = [fret for fret in frets if fret > 0] or [0]
    stretch, fingers = neck.stretch(min(stopped), max(stopped)), fingers_needed(frets)
    if stretch > 1 or fingers > FINGERS:
        return np.inf
    cost = _FINGER * fingers + _STRETCH * max(stretch - _EASY_STRETCH, 0)
    cost += HEIGHT * max(stopped) + _OVER_THE_BODY * max(max(stopped) - _BODY, 0)
    if struck and struck[0] < 2 and min(stopped):
        cost -= _USUAL * (
            [fret - min(stopped) for fret in frets[struck[0] : struck[-1] + 1]] in _POWER_CHORDS
        )
    if len(struck) > 2:
        cost += _MUTED_STRING * (struck[-1] - struck[0] + 1 - len(struck))
        cost += _OPEN_AMONG_HIGH * (0 in frets) * min(max(max(stopped) - 3, 0), 3)
    for low, high in pairwise(struck):
        in_order = neck.opens[low] < neck.opens[high]  # a ukulele's are not
        cost += _CROSSED * (
            in_order and neck.opens[low] + frets[low] > neck.opens[high] + frets[high]
        )
    return cost


def _omission(shape: Shape) -> float:
    """Where a note must go, the tune and then the bass stay."""
    return 6.0 * (shape[-1] == SILENT) + 4.0 * (shape[0] == SILENT)


def _positions(neck: Neck, frets: list[int]) -> Iterator[tuple[int, float]]:
    stopped = [fret for fret in frets if fret > 0]
    if not stopped:
        yield ANYWHERE, 0.0
        return
    low, high = min(stopped), max(stopped)
    yield low, 0.0
    for position in range(max(high - FINGERS, 1), low):
        if neck.stretch(position, high) <= 1:
            yield position, _OUT_OF_POSITION * (high - position == FINGERS)
