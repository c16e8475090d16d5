"""A drum kit's two voices: hands with their stems up, and feet with their stems down."""

from itertools import groupby, pairwise

from rhythmtx.core.drum_kit import FEET, drum_place
from rhythmtx.core.score import STEPS
from rhythmtx.notation.draft import Chord, Note, Slice
from rhythmtx.notation.grid import BarGrid

_HEIGHTS = [7 * octave + STEPS.index(step) for step, octave, _ in map(drum_place, range(128))]


def drum_voices(slices: list[Slice], grid: BarGrid) -> list[list[Chord]]:
    """The chords of each voice. A note lasts until the next, or to the end of its beat."""
    # Flams are already out, so what looked like a grace note is another drum of the chord.
    for mains in slices:
        mains += [grace for main in mains for grace in main.graces]
    notes = [note for together in slices for note in together]
    for note in notes:
        note.graces = []
    notes.sort(key=lambda note: (note.start, _HEIGHTS[note.pitch]))
    feet = [note for note in notes if note.pitch in FEET]
    hands = [note for note in notes if note.pitch not in FEET]
    return [_chords(hands, grid), _chords(feet, grid)]


def _chords(notes: list[Note], grid: BarGrid) -> list[Chord]:
    chords = [
        Chord(start, grid.beat(start)[1], list(together))
        for start, together in groupby(notes, key=lambda note: note.start)
    ]
    for chord, following in pairwise(chords):
        chord.end = min(chord.end, following.start)
    return chords
