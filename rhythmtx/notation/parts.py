"""Takes one part from played notes to chords in voices on staves."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.notation.draft import Chord, Note
from rhythmtx.notation.drums import drum_voices
from rhythmtx.notation.ends import Staff
from rhythmtx.notation.exact import exact_ends
from rhythmtx.notation.grid import BarGrid
from rhythmtx.notation.hands import split_hands
from rhythmtx.notation.lengths import written_lengths
from rhythmtx.notation.ornaments import mark_roll, take_graces
from rhythmtx.notation.played import Played
from rhythmtx.notation.pulse import Pulse
from rhythmtx.notation.staccato import find_staccatos
from rhythmtx.notation.staves import PartPlan
from rhythmtx.notation.voices import assign_voices

_MIDDLE_C = 60

Voices = list[list[Chord]]
"""The chords of each of a staff's voices, in order."""


class Limits(NamedTuple):
    """What the user and the file settle. Positions are in ticks, and keys are notes' indices."""

    finest: int  # a rest begins on a multiple of this
    tolerance: float | None  # by which a quantized file's releases may miss; None if played
    ends: Mapping[int, int]
    staves: Mapping[int, int]
    in_one_hand: Sequence[Sequence[int]]  # notes that share a staff, unless theirs is given


def voice_drums(plan: PartPlan, played: Played, grid: BarGrid, limits: Limits) -> list[Voices]:
    voices = drum_voices([[note] for note in _draft_notes(played.keep(plan.notes))], grid)
    if limits.ends:
        voices = [[c for chord in chords for c in _by_end(chord, limits.ends)] for chords in voices]
    return [voices]


def _by_end(chord: Chord, given: Mapping[int, int]) -> list[Chord]:
    groups: dict[int, list[Note]] = {}
    for note in chord.notes:
        groups.setdefault(given.get(note.index, chord.end), []).append(note)
    return [Chord(chord.start, end, notes) for end, notes in groups.items()]


def voice_part(plan: PartPlan, played: Played, pulse: Pulse, limits: Limits) -> list[Voices]:
    """Each staff's voices, from all of a take's notes in the performance's order."""
    order = np.lexsort((played.pitch[plan.notes], played.start[plan.notes]))
    notes, staves, count = played.keep(plan.notes[order]), plan.staves[order], len(plan.clefs)
    if count > 1:
        given = _with_given(staves, notes.index, limits.staves)
        staves = split_hands(notes, pulse, given)
        for chord in limits.in_one_hand:
            these = np.isin(notes.index, chord) & (given < 0)
            if len(set(staves[these])) > 1:
                staves[these] = notes.pitch[these].mean() < _MIDDLE_C
    drafts = np.fromiter(_draft_notes(notes), dtype=object)
    is_main = np.ones(len(notes), dtype=np.bool_)
    for number in range(count):
        mine = staves == number
        is_main[mine] = _sort_out_graces(drafts[mine].tolist(), notes.start[mine], limits)
    notes, staves, drafts = notes.keep(is_main), staves[is_main], drafts[is_main]
    return [
        _voices(staff, drafts[staves == number].tolist(), limits) if len(staff.notes) else [[]]
        for number, staff in enumerate(Staff.each(notes, staves, count, pulse))
    ]


def _with_given(values: Ints, indices: Ints, given: Mapping[int, int]) -> Ints:
    values, told = values.copy(), np.isin(indices, list(given))
    values[told] = [given[index] for index in indices[told].tolist()]
    return values


def _draft_notes(notes: Played) -> list[Note]:
    columns = (notes.index, notes.pitch, notes.start, notes.struck, notes.held, notes.release)
    return list(map(Note, *(column.tolist() for column in (*columns, notes.velocity))))


def _sort_out_graces(drafts: list[Note], starts: Ints, limits: Limits) -> Bools:
    """Whether each of a staff's notes is a main note. One that is given a length always is."""
    edges = np.flatnonzero(np.diff(starts, prepend=-1, append=-1))
    graces = set()
    for at in np.flatnonzero(np.diff(edges) > 1).tolist():
        for main in take_graces(drafts[edges[at] : edges[at + 1]]):
            if main.graces:
                main.graces = [note for note in main.graces if note.index not in limits.ends]
                graces.update(main.graces)
    return np.array([note not in graces for note in drafts], dtype=np.bool_)


def _voices(staff: Staff, drafts: list[Note], limits: Limits) -> Voices:
    notes = staff.notes
    for at in np.flatnonzero(np.diff(notes.edges) > 1).tolist():
        mark_roll(drafts[notes.edges[at] : notes.edges[at + 1]])
    fixed = np.zeros(len(notes), dtype=np.int64)
    if limits.tolerance is not None:
        fixed = np.minimum(
            exact_ends(notes, staff.pulse.resolution, limits.tolerance), staff.limits
        )
    exact = fixed.any()
    fixed = _with_given(fixed, notes.index, limits.ends)
    voices, ends = assign_voices(staff, written_lengths(staff, limits.finest, fixed))
    return _chords(drafts, notes.start, ends, voices, find_staccatos(staff, ends) & ~exact)


def _chords(drafts: list[Note], starts: Ints, ends: Ints, voices: Ints, staccato: Bools) -> Voices:
    order = np.lexsort((ends, starts, voices))
    columns = np.array([voices, starts, ends])[:, order]
    firsts = np.flatnonzero(np.diff(columns, prepend=-1).any(axis=0))
    dots = np.logical_and.reduceat(staccato[order], firsts).tolist()
    ordered = [drafts[at] for at in order.tolist()]
    heads = [ordered[first:stop] for first, stop in pairwise([*firsts.tolist(), len(ordered)])]
    chords = list(map(Chord, *columns[1:, firsts].tolist(), heads, dots))
    edges = np.searchsorted(columns[0, firsts], np.arange(voices.max() + 2)).tolist()
    return [chords[first:stop] for first, stop in pairwise(edges)]
