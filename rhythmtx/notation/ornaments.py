"""Tells chords from grace notes and rolls, among notes that share a position."""

from itertools import pairwise

from rhythmtx.notation.draft import Note, Slice

_TOGETHER = 0.035  # seconds within which fingers land when they mean one chord
_CLEAR_LEAD = 0.05  # seconds by which a grace note that is no neighbour comes first
_LONGEST_GRACE = 0.25  # seconds
_ROLL_SPREAD = 0.07  # seconds from a rolled chord's first note to its last
_ROLL_STEPS = {1: 0.012, -1: 0.035}  # seconds; a melody that leads its chord looks like a roll down


def take_graces(notes: Slice) -> Slice:
    """The main notes. Each grace note is moved to the `graces` of the note it leads to."""
    if len(notes) == 1:
        return notes
    mains: list[Note] = []
    by_pitch: dict[int, list[Note]] = {}
    for note in sorted(notes, key=lambda note: -note.struck):
        twins = by_pitch.setdefault(note.pitch, [])
        # Two voices can share a key, but only if they strike it together.
        if len(twins) > 1 or (twins and twins[0].struck - note.struck > _TOGETHER):
            twins[0].graces.append(note)
        elif leads_to := [main for main in mains if _is_grace(note, main)]:
            min(leads_to, key=lambda main: abs(main.pitch - note.pitch)).graces.append(note)
        else:
            mains.append(note)
            twins.append(note)
    return sorted(mains, key=lambda note: note.pitch)


def _is_grace(note: Note, main: Note) -> bool:
    """A grace note is early, brief, no louder, and let go about when its main note sounds."""
    lead = main.struck - note.struck
    overlap = note.held - lead
    if lead < (_TOGETHER if overlap > 0.02 else _TOGETHER / 2):
        return False
    step = abs(main.pitch - note.pitch)
    if not note.held < _LONGEST_GRACE or overlap > main.held / 2 or note.velocity > main.velocity:
        return False
    if step <= 2:
        return overlap < 0.1
    return step <= 12 and lead >= _CLEAR_LEAD and overlap < 0.03 and not main.held < 2 * note.held


def mark_roll(notes: Slice) -> None:
    """Mark three or more notes that were struck one after another, up or down."""
    if len(notes) < 3:
        return
    spread = notes[-1].struck - notes[0].struck
    if abs(spread) < _ROLL_SPREAD:
        return
    direction = 1 if spread > 0 else -1
    step = _ROLL_STEPS[direction]
    if all(direction * (high.struck - low.struck) >= step for low, high in pairwise(notes)):
        for note in notes:
            note.roll = direction
