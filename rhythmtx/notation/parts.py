"""Takes one part from played notes to chords in voices on staves."""

from collections.abc import Mapping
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

Voices = list[list[Chord]]
"""The chords of each of a staff's voices, in order."""


class Limits(NamedTuple):
    """What the user and the file settle. Positions are in ticks, and keys are notes' indices."""

    finest: int  # a rest begins on a multiple of this
    tolerance: float | None  # by which a quantized file's releases may miss; None if played
    ends: Mapping[int, int]
    staves: Mapping[int, int]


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
    mains, given = _main_notes(played.keep(plan.notes), plan.staves, limits)
    notes = played.keep(np.array([note.index for note in mains]))
    count = len(plan.clefs)
    staves = split_hands(notes, pulse, given) if count > 1 else np.zeros_like(given)
    drafts = np.fromiter(mains, dtype=object)
    return [
        _voices(staff, drafts[staves == number].tolist(), limits) if len(staff.notes) else [[]]
        for number, staff in enumerate(Staff.each(notes, staves, count, pulse))
    ]


def _draft_notes(notes: Played) -> list[Note]:
    columns = (notes.index, notes.pitch, notes.start, notes.struck, notes.held, notes.release)
    return list(map(Note, *(column.tolist() for column in columns)))


def _main_notes(notes: Played, planned: Ints, limits: Limits) -> tuple[list[Note], Ints]:
    """The notes that are not graces, by position and pitch, and the staves given for them."""
    order = np.lexsort((planned, notes.start))
    drafts = _draft_notes(notes.keep(order))
    edges = np.flatnonzero(np.diff([notes.start[order], planned[order]], prepend=-2).any(axis=0))
    given = dict(zip(notes.index.tolist(), planned.tolist(), strict=True)) | dict(limits.staves)
    mains = []
    for first, stop in pairwise([*edges.tolist(), len(drafts)]):
        mains += drafts[first:stop] if stop - first == 1 else take_graces(drafts[first:stop])
    for main in [main for main in mains if main.graces]:
        mains += _free_graces(main, given, limits)
    mains.sort(key=lambda note: 128 * note.start + note.pitch)
    return mains, np.array([given[note.index] for note in mains])


def _free_graces(main: Note, given: dict[int, int], limits: Limits) -> list[Note]:
    """Takes out the graces that were given a length, or a staff that their main note cannot have.

    Any other with a given staff takes its main note there, through `given`.
    """
    told = [note.index for note in (main, *main.graces) if note.index in limits.staves]
    if told:
        given[main.index] = limits.staves[told[0]]
    freed = [
        grace
        for grace in main.graces
        if grace.index in limits.ends
        or (grace.index in told and given[grace.index] != given[main.index])
    ]
    main.graces = [grace for grace in main.graces if grace not in freed]
    return freed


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
    told = np.isin(notes.index, list(limits.ends))
    fixed[told] = [limits.ends[index] for index in notes.index[told].tolist()]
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
