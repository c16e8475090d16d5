"""The positions at which each note of a staff might end, and what can be said of each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.notation.grid import odd_part
from rhythmtx.notation.played import FAR, Played
from rhythmtx.notation.pulse import WEAKNESSES, Pulse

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


@dataclass(frozen=True, eq=False)
class Staff:
    """A staff's ordered notes among the rest of their part. Positions are in ticks."""

    notes: Played
    limits: Ints  # (notes,) the latest ends: a note stops when either hand strikes its key again
    others: Ints  # the onsets of the part's other staff, ascending
    side: int  # 0 for a part's only staff, 1 for the upper of two, 2 for the lower
    pulse: Pulse

    @classmethod
    def each(cls, notes: Played, staves: Ints, count: int, pulse: Pulse) -> list[Staff]:
        """The `count` staves of a part, from its ordered notes and the staff of each."""
        limits = notes.next_strikes(never=int(pulse.bars[-1]))
        # Two ties on one pitch across a bar line cannot be told apart.
        unison = notes.below == 0
        limits[unison] = np.minimum(
            limits[unison], pulse.bars[pulse.bar_of(notes.start[unison]) + 1]
        )
        return [
            cls(notes.keep(mine), limits[mine], np.unique(notes.start[~mine]), side, pulse)
            for side, mine in enumerate(staves == np.arange(count)[:, None], count - 1)
        ]

    @cached_property
    def onsets(self) -> Ints:
        """(slices + 1,) the staff's own, and then one beyond every end."""
        return np.append(self.notes.positions, self.pulse.beats[-1])

    @cached_property
    def following(self) -> Ints:
        """(notes,) the staff's next onset."""
        return self.onsets[self.notes.slice_of + 1]

    @cached_property
    def other_onsets(self) -> Ints:
        return np.append(self.others, self.pulse.beats[-1])

    @cached_property
    def release(self) -> Floats:
        """(notes,) after the start, and the next onset if it is unknown."""
        notes = self.notes
        known = np.where(notes.held > 0, notes.release, self.following)
        return np.asarray(known.clip(notes.start + 1, self.pulse.bars[-2]))


class Ends(NamedTuple):
    """Each note's candidates, at least one, in order of note and then position."""

    note: Ints  # (candidates,)
    end: Ints  # (candidates,)
    traits: Ints  # (traits, candidates) classes, numbered on from one trait to the next


def possible_ends(staff: Staff, finest: int, fixed: Ints) -> Ends:
    """Ends that are not onsets are multiples of `finest`. A `fixed` end above 0 is the only one."""
    notes = staff.notes
    table = np.sort(_proposals(staff), axis=1)
    table = np.minimum(table, staff.limits[:, None])
    fresh = (np.diff(table, prepend=-1) > 0) & (table > notes.start[:, None])
    fresh[fixed > 0] = False
    note, end = np.nonzero(fresh)[0], table[fresh]
    writable = _is_writable(staff, end, finest)
    note, end = note[writable], end[writable]
    # What is left with no choice lasts until its key is struck again.
    left = np.flatnonzero(np.bincount(note, minlength=len(notes)) == 0)
    at = np.searchsorted(note, left)
    note, end = (
        np.insert(note, at, left),
        np.insert(end, at, np.where(fixed > 0, fixed, staff.limits)[left]),
    )
    return Ends(note, end, _traits(staff, note, end))


def _proposals(staff: Staff) -> Ints:
    """(notes, proposals), with repeats."""
    notes, pulse, quarter = staff.notes, staff.pulse, staff.pulse.resolution
    start, at, release = notes.start[:, None], notes.slice_of[:, None], staff.release[:, None]

    def around(grid: Ints, positions: Ints | Floats, *offsets: int) -> Ints:
        """Offset 0 is the first of `grid` after each position."""
        return grid.take(np.searchsorted(grid, positions, side="right") + offsets, mode="clip")

    eighth = quarter // 2
    return np.hstack(
        [
            staff.onsets.take(at + 1 + np.arange(_ONSETS), mode="clip"),
            around(staff.onsets, release, -1, 0, 1),
            around(staff.other_onsets, start, 0),
            around(pulse.beats, start, 0, 1),
            around(pulse.beats, release, -1, 0),
            around(pulse.bars, start, 0),
            around(pulse.bars, release, 0),
            start + _VALUES * quarter // 24,
            2 * start - staff.onsets[np.maximum(at - 1, 0)],
            (release // eighth + (0, 1)).astype(np.int64) * eighth,
        ]
    )


def _is_writable(staff: Staff, ends: Ints, finest: int) -> Bools:
    """Whether a rest could begin there with no tuplet or small value that its beat lacks."""
    pulse, onsets = staff.pulse, staff.notes.positions
    steps = np.diff(pulse.beats)
    beats = pulse.beat_of(onsets)
    np.gcd.at(steps, beats, onsets - pulse.beats[beats])
    plain = steps % odd_part(pulse.resolution) == 0
    steps = np.where(plain, np.gcd(steps, pulse.resolution // 4), steps)
    beat = pulse.beat_of(ends)
    on_grid = ((ends - pulse.beats[beat]) % steps[beat] == 0) & (ends % finest == 0)
    on_onset = onsets.take(np.searchsorted(onsets, ends), mode="clip") == ends
    return np.asarray(on_grid | on_onset)


def _traits(staff: Staff, note: Ints, end: Ints) -> Ints:
    notes, quarter = staff.notes, staff.pulse.resolution
    start, pitch = notes.start[note], notes.pitch[note]
    length = end - start
    after = np.searchsorted(notes.positions, end)
    rest = np.maximum(staff.onsets[after] - end, 0)
    passed = after - notes.slice_of[note] - 1
    heir, step = notes.nearest(np.where(rest == 0, after, -1), pitch)
    ahead = notes.slice_of[:, None] + np.arange(_ONSETS + 1)
    steps = abs(notes.nearest(ahead, notes.pitch[:, None])[1])
    steps[:, 0] = FAR
    closest_passed = np.minimum.accumulate(steps, axis=1)[note, np.minimum(passed, _ONSETS)]
    value = 24 * length / quarter
    plain = np.searchsorted(_VALUES[:-1], value)
    others = staff.other_onsets
    with_other = others[np.searchsorted(staff.others, end)] == end
    damped = (notes.damped[note] - start) / length
    traits = [
        2 * _class_of(passed, _PASSED) + (rest > 0),
        np.where(_VALUES[plain] == value, plain, len(_VALUES) + _class_of(value, _ODD_VALUES)),
        2 * staff.pulse.weakness(end) + with_other,
        _class_of((staff.release[note] - start) / length, _FILLS),
        np.where(np.isnan(damped), 0, 1 + _class_of(damped, _FILLS)),
        _class_of(abs(step), _STEPS),
        _class_of(closest_passed, _STEPS),
        _class_of(rest / length, _RESTS),
        np.where(rest > 0, 0, 1 + _class_of((staff.release[heir] - end) / length, _LIKENESS)),
    ]
    return np.asarray(np.array(traits) + np.cumsum([0, *TRAIT_SIZES[:-1]])[:, None])


def _class_of(values: Floats | Ints, edges: tuple[float, ...]) -> Ints:
    """As searchsorted, and faster with so few edges."""
    return np.asarray((values >= np.array(edges)[:, None]).sum(axis=0, dtype=np.uint8), np.int64)
