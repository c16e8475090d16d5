"""The positions at which each note of a staff might end, and what can be said of each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.inference.runs import distinct, opens_run
from rhythmtx.notation.grid import odd_part
from rhythmtx.notation.played import FAR, Played
from rhythmtx.notation.pulse import WEAKNESSES, Pulse

Classes = np.typing.NDArray[np.uint8]

_ONSETS = 6  # of the staff's next ones; further ones are found from the release and the beats
_VALUES = np.array([3, 4, 6, 8, 12, 16, 18, 24, 36, 48, 72, 96])  # in 24ths of a quarter

# Where each trait's classes part.
_PASSED = (1, 2, 3, 4, 6, 8)  # onsets
_ODD_VALUES = (24, 96)
_FILLS = (0.12, 0.2, 0.3, 0.42, 0.55, 0.7, 0.85, 1.0, 1.15, 1.35, 1.7, 2.5)  # held over written
_STEPS = (1, 3, 5, 8, 13, FAR)  # semitones
_RESTS = (1e-6, 0.4, 0.99, 1.01, 2.5, 5)  # over the note's length
_LIKENESS = (0.35, 0.7, 1.4, 2.8)  # how long the next note is held, over this one's length
TRAIT_SIZES = (
    2 * (len(_PASSED) + 1),
    len(_VALUES) + len(_ODD_VALUES) + 1,
    2 * WEAKNESSES,
    len(_FILLS) + 1,
    len(_FILLS) + 2,
    len(_STEPS) + 1,
    len(_STEPS) + 1,
    len(_RESTS) + 1,
    len(_LIKENESS) + 2,
)
_FIRST_CLASSES = np.cumsum([0, *TRAIT_SIZES[:-1]], dtype=np.uint8)[:, None]

# The classes of whole numbers, up to one that stands for all larger ones.
_OF_PASSED = (2 * np.searchsorted(_PASSED, range(_PASSED[-1] + 1), side="right")).astype(np.uint8)
_OF_STEP = np.searchsorted(_STEPS, range(FAR + 1), side="right").astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Staff:
    """A staff's ordered notes among the rest of their part. Positions are in ticks."""

    notes: Played
    limits: Ints  # (notes,) the latest ends: a note stops when either hand strikes its key again
    others: Ints  # the onsets of the part's other staff, ascending
    side: int  # 0 for a part's only staff, 1 for the upper of two, 2 for the lower
    pulse: Pulse

    @classmethod
    def alone(cls, notes: Played, pulse: Pulse) -> Staff:
        return cls(notes, _limits(notes, pulse), notes.start[:0], 0, pulse)

    @classmethod
    def each(cls, notes: Played, staves: Ints, count: int, pulse: Pulse) -> list[Staff]:
        """The `count` staves of a part, from its ordered notes and the staff of each."""
        if count == 1:
            return [cls.alone(notes, pulse)]
        if count > 2:  # each of an organ's keyboards has keys of its own
            return [cls.alone(notes.keep(staves == number), pulse) for number in range(count)]
        limits, upper = _limits(notes, pulse), staves == 0
        return [
            cls(notes.keep(mine), limits[mine], distinct(notes.start[~mine]), side, pulse)
            for side, mine in ((1, upper), (2, ~upper))
        ]

    def ending_by(self, limits: Ints) -> Staff:
        return replace(self, limits=np.minimum(limits, self.limits))

    @cached_property
    def onsets(self) -> Ints:
        """(slices + 1,) the staff's own, and then one beyond every end."""
        return np.concatenate((self.notes.positions, self.pulse.beats[-1:]))

    @cached_property
    def other_onsets(self) -> Ints:
        return np.concatenate((self.others, self.pulse.beats[-1:]))

    @cached_property
    def following(self) -> Ints:
        """(notes,) the staff's next onset."""
        return self.onsets[1:][self.notes.slice_of]

    @cached_property
    def gaps(self) -> Ints:
        """(notes,) up to it."""
        return self.following - self.notes.start

    @cached_property
    def bars(self) -> Ints:
        """(notes,) the index of each one's bar."""
        return self.pulse.bar_of(self.notes.start)

    @cached_property
    def places(self) -> Ints:
        """(notes,) from the downbeat."""
        return self.notes.start - self.pulse.bars[self.bars]

    @cached_property
    def release(self) -> Floats:
        """(notes,) after the start, and the next onset if it is unknown."""
        notes = self.notes
        known = np.where(notes.held > 0, notes.release, self.following)
        return np.asarray(np.minimum(np.maximum(known, notes.start + 1), self.pulse.bars[-2]))

    @cached_property
    def steps(self) -> Ints:
        """(1 + onsets, notes) semitones to the nearest note in the slice before, and the next."""
        return self.notes.steps_ahead(-1, *range(1, _ONSETS + 1))


def _limits(notes: Played, pulse: Pulse) -> Ints:
    limits = notes.next_strikes(never=int(pulse.bars[-1]))
    # Two ties on one pitch across a bar line cannot be told apart.
    unison = (notes.below == 0).nonzero()[0]
    if len(unison):
        bar_lines = pulse.bars[pulse.bar_of(notes.start[unison]) + 1]
        limits[unison] = np.minimum(limits[unison], bar_lines)
    return limits


class Ends(NamedTuple):
    """Each note's candidates, at least one, in order of note and then position."""

    note: Ints  # (candidates,)
    end: Ints  # (candidates,)
    traits: Classes  # (traits, candidates), numbered on from one trait to the next


def possible_ends(staff: Staff, finest: int, fixed: Ints) -> Ends:
    """Ends that are not onsets are multiples of `finest`. A `fixed` end above 0 is the only one."""
    start, is_fixed = staff.notes.start, fixed > 0
    last = np.where(is_fixed, fixed, staff.limits)
    table = _proposals(staff)
    table[:, :-1][is_fixed] = 0
    table[:, -1] = last
    np.minimum(table, last[:, None], out=table)
    # Only a proposal may be the limit, unless nothing else is left.
    proposed = table[:, :-1].max(axis=1) == last
    table.sort(axis=1)
    fresh = table > start[:, None]
    fresh[:, 1:] &= table[:, 1:] > table[:, :-1]
    kept = fresh.ravel().nonzero()[0]
    note, end = kept // table.shape[1], table.take(kept)
    points = distinct(end)  # far fewer than the candidates, which share them
    point = points.searchsorted(end)
    after = staff.notes.positions.searchsorted(points)
    usable = (_is_on_grid(staff, points, finest) | (staff.onsets[after] == points))[point]
    lasts = np.concatenate((note[1:] != note[:-1], [True])).nonzero()[0]
    usable[lasts] &= proposed
    usable[lasts] |= np.bincount(note, usable) == 0
    note, end, point = note[usable], end[usable], point[usable]
    return Ends(note, end, _traits(staff, note, points, after, point))


def _proposals(staff: Staff) -> Ints:
    """(notes, proposals + 1), with repeats. The last column is left open."""
    notes, pulse, quarter = staff.notes, staff.pulse, staff.pulse.resolution
    start, at, release = notes.start, notes.slice_of, staff.release.astype(np.int64)

    def around(grid: Ints, positions: Ints, *offsets: int) -> Ints:
        """Offset 0 is the first of `grid` after each position."""
        first = grid.searchsorted(positions, side="right")
        return np.asarray(grid.take(first + np.array(offsets)[:, None], mode="clip"))

    eighth = quarter // 2
    rows = (
        staff.onsets.take(at + np.arange(1, _ONSETS + 1)[:, None], mode="clip"),
        around(staff.onsets, release, -1, 0, 1),
        around(staff.other_onsets, start, 0),
        around(pulse.beats, start, 0, 1),
        around(pulse.beats, release, -1, 0),
        around(pulse.bars, release, 0),
        start + _VALUES[:, None] * quarter // 24,
        release // eighth * eighth + [[0], [eighth]],
        [pulse.bars[staff.bars + 1], 2 * start - staff.onsets.take(at - 1, mode="clip"), start],
    )
    return np.array(np.concatenate(rows).T, dtype=np.int64, order="C")


def _is_on_grid(staff: Staff, ends: Ints, finest: int) -> Bools:
    """Whether a rest could begin there with no tuplet or small value that its beat lacks."""
    pulse, onsets = staff.pulse, staff.notes.positions
    beats = pulse.beat_of(onsets)
    firsts = opens_run(beats).nonzero()[0]
    grids = pulse.beat_lengths.copy()
    within = np.gcd.reduceat(onsets - pulse.beats[beats], firsts)
    grids[beats[firsts]] = np.gcd(grids[beats[firsts]], within)
    plain = grids % odd_part(pulse.resolution) == 0
    grids = np.where(plain, np.gcd(grids, pulse.resolution // 4), grids)
    beat = pulse.beat_of(ends)
    return np.asarray(((ends - pulse.beats[beat]) % grids[beat] == 0) & (ends % finest == 0))


def _traits(staff: Staff, note: Ints, points: Ints, afters: Ints, point: Ints) -> Classes:
    """Candidate n ends at `points[point[n]]`, at or before slice `afters[point[n]]`."""
    notes, others = staff.notes, staff.other_onsets
    with_other = others[staff.others.searchsorted(points)] == points
    end, after, pitch = points[point], afters[point], notes.pitch[note]
    length = end - notes.start[note]
    rest = np.maximum(staff.onsets[afters] - points, 0)[point]
    rests, passed = rest > 0, after - notes.slice_of[note] - 1
    heir = notes.nearest(np.where(rests, -1, after), pitch)
    closest = abs(staff.steps)
    closest[0] = FAR
    for ahead in range(_ONSETS):
        np.minimum(closest[ahead], closest[ahead + 1], out=closest[ahead + 1])

    shares = np.empty((4, len(note)))
    shares[0], shares[1] = (staff.release - notes.start)[note], (notes.damped - notes.start)[note]
    shares[2], shares[3] = rest, staff.release.take(heir, mode="clip") - end
    shares /= length
    traits = np.empty((len(TRAIT_SIZES), len(note)), dtype=np.uint8)
    traits[0] = _OF_PASSED.take(passed, mode="clip") + rests
    traits[1] = _value_classes(staff.pulse.resolution).take(length, mode="clip")
    traits[2] = (2 * staff.pulse.weakness(points) + with_other)[point]
    traits[3] = _class_of(shares[0], _FILLS)
    traits[4] = _class_of(shares[1], (-np.inf, *_FILLS))  # 0 with no pedal
    traits[5] = _OF_STEP[abs(notes.step_to(heir, pitch))]
    traits[6] = _OF_STEP[closest.take(np.minimum(passed, _ONSETS) * len(notes) + note)]
    traits[7] = _class_of(shares[2], _RESTS)
    traits[8] = _class_of(shares[3], (-np.inf, *_LIKENESS)) * ~rests
    traits += _FIRST_CLASSES
    return traits


@lru_cache(maxsize=8)
def _value_classes(quarter: int) -> Classes:
    """Of each length in ticks, up to the first beyond all plain values."""
    classes = np.full(_VALUES[-1] * quarter // 24 + 2, len(_VALUES), dtype=np.uint8)
    for edge in _ODD_VALUES:
        classes[edge * quarter // 24 :] += 1
    classes[_VALUES * quarter // 24] = range(len(_VALUES))
    return classes


def _class_of(values: Floats, edges: tuple[float, ...]) -> Classes:
    """As searchsorted, and faster with so few edges. NaN is in class 0."""
    reached = values >= np.array(edges)[:, None]
    return np.asarray(np.add.reduce(reached.view(np.uint8), dtype=np.uint8))
