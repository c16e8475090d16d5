"""Takes one pitched part from played notes to staves, lengths and voices."""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.notation.ends import Staff
from rhythmtx.notation.events import Written
from rhythmtx.notation.exact import exact_ends
from rhythmtx.notation.guitar import as_picked, find_picking
from rhythmtx.notation.hands import MIDDLE_C, split_hands
from rhythmtx.notation.lengths import Lengths, written_lengths
from rhythmtx.notation.memo import Memo, by_stretch
from rhythmtx.notation.played import Played
from rhythmtx.notation.pulse import Pulse
from rhythmtx.notation.staccato import find_staccatos
from rhythmtx.notation.textures import OPEN, Texture, find_textures
from rhythmtx.notation.voices import assign_voices

_PEDALS = 2  # an organ's third staff


class Given(NamedTuple):
    """What the user, the file and the instrument settle. Arrays have shape (notes,), in ticks."""

    finest: int  # a rest begins on a multiple of this
    tolerance: float | None  # by which a quantized file's releases may miss; None if played
    staff_count: int
    staves: Ints  # -1 where it is open
    moved_to: Ints  # -1 where the user has not named a staff
    ends: Ints  # 0 where it is open
    in_succession: Bools  # ends by the next onset
    dotted: bool  # whether staccatos are marked
    strummed: bool  # whether the instrument is a guitar, or played like one
    in_one_hand: tuple[tuple[int, ...], ...]  # notes that share a staff, unless theirs is given

    def keep(self, notes: Bools) -> "Given":
        return self._replace(ends=self.ends[notes], in_succession=self.in_succession[notes])


def lay_out(notes: Played, pulse: Pulse, given: Given, memo: Memo | None) -> Written:
    """Of a part's ordered notes. A staff or a length from the user reaches that note alone."""
    staves, roles = _texture(notes, pulse, given, memo)
    staves = np.where(given.moved_to < 0, staves, given.moved_to)
    ends, voices, staccato = np.zeros_like(staves), np.zeros_like(staves), staves < 0
    for number, staff in enumerate(Staff.each(notes, staves, given.staff_count, pulse)):
        if len(staff.notes):
            mine = staves == number
            own = given.keep(mine), np.where(given.moved_to < 0, roles, OPEN)[mine]
            ends[mine], voices[mine], staccato[mine] = _write_staff(staff, *own, memo)
    return Written(notes.index, notes.start, ends, staves, voices, staccato, notes.pitch)


def _texture(notes: Played, pulse: Pulse, given: Given, memo: Memo | None) -> Texture:
    """Every note's staff, and the voices that a convention gives."""
    staves, roles = given.staves.copy(), np.full(len(notes), OPEN)
    by_hand = staves < _PEDALS
    if given.staff_count == 1 or not by_hand.any():
        return Texture(staves, roles)
    manuals, known = notes if by_hand.all() else notes.keep(by_hand), staves[by_hand]
    usual = find_textures(manuals, pulse)
    known = np.where(known < 0, usual.staves, known)
    staves[by_hand] = by_stretch(split_hands, manuals, pulse, lambda own: (known[own],), memo)
    roles[by_hand] = np.where(staves[by_hand] == usual.staves, usual.voices, OPEN)
    for chord in given.in_one_hand:
        these = [note for note in chord if given.staves[note] < 0]
        if len(set(staves[these])) > 1:
            staves[these] = notes.pitch[these].mean() < MIDDLE_C
    return Texture(staves, roles)


def _write_staff(
    staff: Staff, given: Given, roles: Ints, memo: Memo | None
) -> tuple[Ints, Ints, Bools]:
    """Ends, voices and staccatos."""
    if given.in_succession.any():
        staff = staff.ending_by(np.where(given.in_succession, staff.following, staff.limits))
    picking = find_picking(staff) if given.strummed and given.staff_count == 1 else None
    if picking:
        staff, roles = (
            staff.ending_by(picking.limits),
            np.where(given.ends > 0, OPEN, picking.voices),
        )
    lengths = _lengths(staff, given, memo)
    if picking:
        lengths = as_picked(staff, lengths, picking)
    is_exact, told = np.isinf(lengths.firmness).any(), given.ends
    if told.any():
        lengths = lengths._replace(
            ends=np.where(told > 0, told, lengths.ends),
            firmness=np.where(told > 0, np.inf, lengths.firmness),
        )
    voices, ends = assign_voices(staff, lengths, roles)
    return ends, voices, find_staccatos(staff, ends) if given.dotted and not is_exact else ends < 0


def _lengths(staff: Staff, given: Given, memo: Memo | None) -> Lengths:
    fixed = np.zeros(len(staff.notes), dtype=np.int64)
    if given.tolerance is not None:
        exact = exact_ends(staff.notes, staff.pulse.resolution, given.tolerance)
        fixed = np.minimum(exact, staff.limits)

    def arguments(own: slice) -> tuple[object, ...]:
        first, last = staff.others.searchsorted(staff.notes.start[own][[0, -1]])
        others = staff.others if own == slice(None) else staff.others[first : last + 1]
        return staff.limits[own], others, staff.side, given.finest, fixed[own]

    ends, *evidence = by_stretch(_lengths_of, staff.notes, staff.pulse, arguments, memo)
    return Lengths(ends.astype(np.int64), *evidence)


def _lengths_of(
    notes: Played, pulse: Pulse, limits: Ints, others: Ints, side: int, finest: int, fixed: Ints
) -> Floats:
    """(4, notes) the fields of `Lengths`."""
    return np.array(written_lengths(Staff(notes, limits, others, side, pulse), finest, fixed))
